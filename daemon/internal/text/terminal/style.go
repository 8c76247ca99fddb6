// Package terminal writes for a person: colours, a progress bar, and violations in the manner of a compiler.
package terminal

import (
	"io"
	"os"

	"golang.org/x/term"
)

// Style colours text for a terminal, and leaves it plain for anything else.
type Style struct {
	// Width is the terminal's, or 0 if the writer is none.
	Width  int
	colour bool
}

// StyleOf respects NO_COLOR.
func StyleOf(w io.Writer) Style {
	f, isFile := w.(*os.File)
	if !isFile || !term.IsTerminal(int(f.Fd())) || os.Getenv("TERM") == "dumb" {
		return Style{}
	}
	width, _, err := term.GetSize(int(f.Fd()))
	if err != nil || width == 0 {
		width = 80
	}
	return Style{Width: width, colour: os.Getenv("NO_COLOR") == ""}
}

func (s Style) paint(code, text string) string {
	if !s.colour || text == "" {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

// Bold is for what a reader looks for first.
func (s Style) Bold(text string) string { return s.paint("1", text) }

// Faint is for labels.
func (s Style) Faint(text string) string { return s.paint("2", text) }

// Good is for success.
func (s Style) Good(text string) string { return s.paint("1;32", text) }

// Severe colours text by a severity.
func (s Style) Severe(severity, text string) string {
	switch severity {
	case "info":
		return s.paint("1;36", text)
	case "warning":
		return s.paint("1;33", text)
	default:
		return s.paint("1;31", text)
	}
}
