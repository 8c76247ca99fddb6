package alert

import (
	"regexp"
	"strings"

	"riffle/daemon/internal/text/readable"
)

// The functions here keep log text from meaning anything to a chat service.

var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "`", "'")

var (
	webHost = regexp.MustCompile(`(?i)(www)\.`)
	// cardFunction is a date or time that an Adaptive Card would work out, even in text without Markdown.
	cardFunction = regexp.MustCompile(`\{\{(DATE|TIME)`)
)

// plain makes text one visible line, and marks web addresses so that no program turns them into links.
func plain(text string) string {
	text = strings.ReplaceAll(readable.Safe(text), "://", "[:]//")
	return webHost.ReplaceAllString(text, "$1[.]")
}

// discord is for text in a code block or span, which only a backtick can end.
func discord(text string) string { return strings.ReplaceAll(text, "`", "'") }

// teams is for the text of a TextRun.
func teams(text string) string { return cardFunction.ReplaceAllString(text, "{ {$1") }
