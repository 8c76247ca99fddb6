// Package alert delivers violations to receivers, at least once.
package alert

import (
	"context"
	"slices"
	"time"

	"riffle/daemon/violation"
)

// Severities are in rising order.
var Severities = []string{"info", "warning", "error", "critical"}

// Message is a violation, or in a storm the latest of several.
type Message struct {
	violation.Violation
	// Count is how many violations the message stands for.
	Count int `json:"count"`
}

// Sender makes one attempt at a delivery. Its errors hold no secret.
type Sender interface {
	Send(context.Context, *Message) error
}

// permanentError is a failure that another attempt would not cure.
type permanentError struct{ error }

// laterError is a failure with the receiver's own wish for when to try again.
type laterError struct {
	error
	after time.Duration
}

// Receiver is where some violations go.
type Receiver struct {
	Name, Type string
	// Specs is nil for all specs.
	Specs       []string
	MinSeverity string
	// Burst is how many of a spec's violations are sent singly in a minute, and
	// Capacity how many messages may wait. Any more are sent as a count.
	Burst, Capacity      int
	Timeout, GiveUpAfter time.Duration
	Sender
}

func (r *Receiver) wants(v *violation.Violation) bool {
	return (r.Specs == nil || slices.Contains(r.Specs, v.Spec)) && slices.Index(Severities, v.Severity) >= slices.Index(Severities, r.MinSeverity)
}

// Try makes one attempt, within the receiver's timeout.
func (r *Receiver) Try(ctx context.Context, m *Message) error {
	ctx, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()
	return r.Send(ctx, m)
}

// Trial is a message that shows what a real one looks like.
func Trial(now time.Time) *Message {
	at := now.UTC().Truncate(time.Second)
	return &Message{Count: 1, Violation: violation.Violation{
		ID: at.Format("0020060102150405"), Spec: "trial", Severity: "info", Kind: "unexpected", Key: map[string]string{"order": "17"},
		Event: "shipped", Expected: []string{"charged"}, At: at, Source: "trial.log", Line: 2, Text: `order=17 parcel "shipped"`,
		Fields: map[string]string{"customer": "9"},
		Trace:  []violation.Step{{Event: "received", At: at, Source: "trial.log", Line: 1}, {Event: "shipped", At: at, Source: "trial.log", Line: 2}},
		Reason: "This is a trial alert from Riffle, and nothing is wrong", Description: "It was sent by riffle trial.",
	}}
}
