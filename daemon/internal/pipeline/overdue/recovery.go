// Package overdue remembers keys that have timed out, so that Riffle can say when one goes on after all.
// It stands beside the monitors and never changes them, so it changes no verdict.
package overdue

import (
	"time"

	"riffle/daemon/internal/text/readable"
)

// Recovery says that a key which timed out has gone on. It is stored, and sent to receivers.
type Recovery struct {
	// ID and Spec are the timeout's.
	ID   string            `json:"id"`
	Spec string            `json:"spec"`
	Key  map[string]string `json:"key"`
	// EngineKey is the key as its events have it, where Key may be masked or cut.
	EngineKey []byte `json:"-"`
	// Event, At, Source, Line and Text are those of the event that came late.
	Event  string    `json:"event"`
	At     time.Time `json:"at,omitzero"`
	Source string    `json:"source"`
	Line   int64     `json:"line,omitempty"`
	Text   string    `json:"text"`
	// LateSeconds counts from the deadline. It is zero for a line that was dated in time, and only arrived late.
	LateSeconds float64 `json:"late_seconds"`
	Reason      string  `json:"reason"`
}

// Late is LateSeconds in words, such as 1m30s.
func (r *Recovery) Late() string {
	late := time.Duration(r.LateSeconds * float64(time.Second))
	if late >= time.Minute {
		return readable.Duration(late.Round(time.Second))
	}
	return readable.Duration(late.Round(time.Millisecond))
}
