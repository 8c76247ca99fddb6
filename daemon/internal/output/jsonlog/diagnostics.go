package jsonlog

import (
	"bytes"
	"io"
	"sync/atomic"

	"go.uber.org/zap"
)

// maxUnwrittenDiagnostics holds some thousands of them.
const maxUnwrittenDiagnostics = 1 << 20

// Diagnostics is the log of everything but violations. It never blocks for long,
// since standard error is often the same pipe as a standard output that nobody reads.
type Diagnostics struct {
	Logger *zap.Logger

	spool     *spool
	isJournal bool
	dropped   atomic.Int64
}

// NewDiagnostics returns a log that must be closed.
func NewDiagnostics(w io.Writer) *Diagnostics {
	d := &Diagnostics{spool: newSpool(w, maxUnwrittenDiagnostics), isJournal: isJournal(w)}
	d.Logger = newLogger(d)
	return d
}

// Write takes one line from the logger.
func (d *Diagnostics) Write(line []byte) (int, error) {
	var out []byte
	if d.isJournal {
		level, _, _ := bytes.Cut(bytes.TrimPrefix(line, []byte(`{"level":"`)), []byte(`"`))
		out = []byte(priorities[string(level)])
	}
	isKept := d.spool.add(noOwner, appendInert(out, line))
	if !isKept {
		d.dropped.Add(1)
	}
	return len(line), nil
}

// TakeDropped returns how many lines there was no room for since it was last called.
func (d *Diagnostics) TakeDropped() int { return int(d.dropped.Swap(0)) }

// Close writes what is left, unless nobody reads it.
func (d *Diagnostics) Close() {
	hurry := make(chan struct{})
	close(hurry)
	d.spool.drain(hurry)
	d.spool.close()
}
