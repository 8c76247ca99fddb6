// Package violation is a violation as it leaves Riffle. docs/output.md describes its fields.
package violation

import "time"

// Violation is a key's break of its spec. Its text is valid UTF-8: any other
// byte of the log is written \xNN. It is still log text, and so untrusted.
type Violation struct {
	// ID is the same whenever this violation is reported again.
	ID   string `json:"id"`
	Spec string `json:"spec"`
	// Severity is info, warning, error or critical.
	Severity string `json:"severity"`
	// Kind is unexpected, timeout, incomplete, overflow, mismatch or rate.
	Kind string            `json:"kind"`
	Key  map[string]string `json:"key"`
	// Event, Source, Line and Text are those of the offending event, or else of
	// the key's last one. Line is 0 if it is not known.
	Event string `json:"event"`
	// Expected are the events that were allowed, sorted.
	Expected []string `json:"expected"`
	// At is log time, and for a timeout the deadline. It is zero if the log has no times.
	At     time.Time `json:"at,omitzero"`
	Source string    `json:"source"`
	Line   int64     `json:"line,omitempty"`
	Text   string    `json:"text"`
	// Fields are what the key's events captured.
	Fields map[string]string `json:"fields"`
	// Trace has the key's last 8 events, and ends with Event.
	Trace []Step `json:"trace"`
	// Reason says what happened in a sentence, and Description is the spec's.
	Reason      string `json:"reason"`
	Description string `json:"description,omitempty"`
	// LostDetail says that Text, Fields or Trace lack something, which was dropped to stay within max_memory.
	LostDetail bool `json:"lost_detail,omitempty"`
	// Uncertain says that the key was pending at a gap, so what it waited for may be among the lines that are missing.
	Uncertain bool `json:"uncertain,omitempty"`
	// Mismatch is nil unless that is the Kind.
	Mismatch *Mismatch `json:"mismatch,omitempty"`
}

// Mismatch is a field whose value is not the first of its round.
type Mismatch struct {
	Field      string `json:"field"`
	Value      string `json:"value"`
	FirstValue string `json:"first_value"`
	// First is the event that had FirstValue.
	First Step `json:"first"`
}

// Step is an event in a trace.
type Step struct {
	Event  string    `json:"event"`
	At     time.Time `json:"at,omitzero"`
	Source string    `json:"source"`
	Line   int64     `json:"line,omitempty"`
}
