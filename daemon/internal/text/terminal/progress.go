package terminal

import (
	"fmt"
	"io"
	"strings"
	"time"
)

// Progress is a bar on a terminal, for input that takes a while.
type Progress struct {
	w     io.Writer
	style Style
	total int64
	next  time.Time
	shown bool
}

// NewProgress returns a bar for total bytes, or for an unknown amount if that is 0.
func NewProgress(w io.Writer, total int64) *Progress {
	const delay = 400 * time.Millisecond
	return &Progress{w: w, style: StyleOf(w), total: total, next: time.Now().Add(delay)}
}

// Show redraws the bar, if it is time to.
func (p *Progress) Show(done int64) {
	const every, widest, labels = 100 * time.Millisecond, 40, 30
	if p.style.Width == 0 || time.Now().Before(p.next) {
		return
	}
	text := fmt.Sprintf("%d MB", done/1e6)
	if p.total > 0 {
		share := min(1, float64(done)/float64(p.total))
		width := max(0, min(widest, p.style.Width-labels))
		full := int(share * float64(width))
		text = fmt.Sprintf("%s%s %3.0f%% of %d MB", strings.Repeat("█", full), strings.Repeat("░", width-full), 100*share, p.total/1e6)
	}
	fmt.Fprint(p.w, "\r", p.style.Faint(text), "\x1b[K")
	p.next = time.Now().Add(every)
	p.shown = true
}

// Clear removes the bar, before anything else is written.
func (p *Progress) Clear() {
	if p.shown {
		fmt.Fprint(p.w, "\r\x1b[K")
		p.shown = false
	}
}
