// Package alert delivers violations to receivers, at least once.
package alert

import (
	"context"
	"fmt"
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
)

// Severities are in rising order.
var Severities = []string{"info", "warning", "error", "critical"}

// Message is a violation, or in a storm the latest of several.
type Message struct {
	violation.Violation
	// Count is how many violations the message stands for.
	Count int `json:"count"`
	// Status is Firing or Resolved. It is empty unless the receiver is told of both.
	Status string `json:"status,omitempty"`
	// Recovery is nil unless the message is Resolved. All else but the reason is then as it was when it fired.
	Recovery *overdue.Recovery `json:"recovery,omitempty"`

	// host is the one that first delivered the message. Another may resolve it.
	host string
}

// A message's statuses.
const (
	Firing   = "firing"
	Resolved = "resolved"
)

// resolvedBy returns the message that clears m. Of a count, r is the last recovery.
func (m Message) resolvedBy(r *overdue.Recovery) Message {
	m.Status = Resolved
	m.Recovery = r
	m.Reason = r.Reason
	if m.Count > 1 {
		m.Reason = fmt.Sprintf("All %s timeouts have cleared. The last: %s", readable.Number(m.Count), r.Reason)
	}
	return m
}

// Sender makes one attempt at a delivery. Its errors hold no secret.
type Sender interface {
	Send(context.Context, *Message) error
}

// repeater is a Sender whose alerts last for a while, and must be sent again until they end.
type repeater interface {
	// alertOf names the alert that a message keeps firing. Many messages may have the same.
	alertOf(*Message) string
	// lifetime is how long a message keeps its alert firing.
	lifetime() time.Duration
	repeat(context.Context, []firingAlert) error
}

// firingAlert is an alert's latest message, which was delivered at began.
type firingAlert struct {
	*Message
	began time.Time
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
	Burst, Capacity int
	// Timeout is for a whole attempt. It is zero if the sender limits each of its steps.
	Timeout, GiveUpAfter time.Duration
	// SendResolved asks for a second message when a key that timed out goes on.
	SendResolved bool
	Sender
}

// repeater returns nil for a receiver that takes each message once.
func (r *Receiver) repeater() repeater {
	sender, _ := r.Sender.(repeater)
	return sender
}

// IsToldOfRecoveries reports whether the receiver gets resolved messages.
func (r *Receiver) IsToldOfRecoveries() bool { return r.SendResolved || r.repeater() != nil }

func (r *Receiver) wants(v *violation.Violation) bool {
	isSevereEnough := slices.Index(Severities, v.Severity) >= slices.Index(Severities, r.MinSeverity)
	return isSevereEnough && (r.Specs == nil || slices.Contains(r.Specs, v.Spec))
}

// Try makes one attempt, within the receiver's timeout.
func (r *Receiver) Try(ctx context.Context, m *Message) error {
	if r.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.Timeout)
		defer cancel()
	}
	if r.SendResolved && m.Status == "" {
		firing := *m
		firing.Status = Firing
		m = &firing
	}
	return r.Send(ctx, m)
}

// Trial is a message that shows what a real one looks like.
func Trial(now time.Time) *Message {
	at := now.UTC().Truncate(time.Second)
	return &Message{Count: 1, Violation: violation.Violation{
		ID: at.Format("0020060102150405"), Spec: "trial", Severity: "info", Kind: "unexpected", Key: map[string]string{"order": "17"},
		Event: "shipped", Expected: []string{"charged"}, At: at, Source: "trial.log", Line: 2, Text: `order=17 parcel "shipped"`,
		Fields: map[string]string{"customer": "9"},
		Trace: []violation.Step{
			{Event: "received", At: at, Source: "trial.log", Line: 1},
			{Event: "shipped", At: at, Source: "trial.log", Line: 2},
		},
		Reason: "This is a trial alert from Riffle, and nothing is wrong", Description: "It was sent by riffle trial.",
	}}
}

// TrialResolved is the message that clears Trial's of the same moment.
func TrialResolved(now time.Time) *Message {
	m := Trial(now)
	resolved := m.resolvedBy(&overdue.Recovery{
		ID: m.ID, Spec: m.Spec, Key: m.Key, Event: "charged", At: m.At, Source: m.Source, Line: 3, Text: "order=17 payment captured",
		LateSeconds: 90, Reason: "This clears the trial alert from Riffle",
	})
	return &resolved
}
