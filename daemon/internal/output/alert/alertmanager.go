package alert

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"strconv"
	"strings"
	"time"

	"riffle/daemon/internal/text/readable"
)

// Alertmanager posts to API v2. A violation is an instant, and an alert lasts: it fires until
// ResolveAfter has passed without another that has its labels, or until all its keys have recovered.
type Alertmanager struct {
	Endpoint
	Labels       map[string]string
	ResolveAfter time.Duration
	// PerKey makes the key a label.
	PerKey bool
}

type postedAlert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

// Send implements Sender.
func (a Alertmanager) Send(ctx context.Context, m *Message) error {
	// The times count from now, or an alert delayed by an outage would arrive resolved.
	return a.repeat(ctx, []firingAlert{{m, time.Now()}})
}

func (a Alertmanager) lifetime() time.Duration { return a.ResolveAfter }

func (a Alertmanager) alertOf(m *Message) string { return fmt.Sprintf("%q", a.labelsOf(m)) }

func (a Alertmanager) repeat(ctx context.Context, alerts []firingAlert) error {
	posted := make([]postedAlert, len(alerts))
	for i, alert := range alerts {
		began := alert.began.UTC()
		posted[i] = postedAlert{Labels: a.labelsOf(alert.Message), Annotations: annotationsOf(alert.Message), StartsAt: began, EndsAt: began}
		if alert.Status != Resolved {
			posted[i].EndsAt = began.Add(a.ResolveAfter)
		}
	}
	body, err := json.Marshal(posted)
	if err != nil {
		return permanentError{err}
	}
	return a.post(ctx, body)
}

func (a Alertmanager) labelsOf(m *Message) map[string]string {
	host := m.host
	if host == "" {
		host, _ = os.Hostname() // the label is left empty without one
	}
	labels := map[string]string{"alertname": "RiffleViolation", "spec": m.Spec, "kind": m.Kind, "severity": m.Severity, "instance": host}
	// A count stands for many keys.
	if a.PerKey && m.Count == 1 && len(m.Key) > 0 {
		labels["key"] = keyLabel(m.Key)
	}
	maps.Copy(labels, a.Labels)
	return labels
}

// keyLabel is a key as people read it. If that has left something out, a hash keeps it apart from other keys.
func keyLabel(key map[string]string) string {
	label := readable.Pairs(key)
	if strings.Contains(label, "…") {
		sum := sha256.Sum256(fmt.Appendf(nil, "%q", key))
		label += fmt.Sprintf(" #%x", sum[:4])
	}
	return label
}

func annotationsOf(m *Message) map[string]string {
	var trace []string
	for _, step := range m.Trace {
		trace = append(trace, fmt.Sprintf("%s (%s)", step.Event, readable.Place(step.Source, step.Line)))
	}
	annotations := map[string]string{
		"summary": m.Reason, "description": m.Description, "id": m.ID, "count": strconv.Itoa(m.Count),
		"key": readable.Pairs(m.Key), "event": m.Event, "expected": strings.Join(m.Expected, ", "), "fields": readable.Pairs(m.Fields),
		"at": m.At.Format(time.RFC3339Nano), "source": readable.Place(m.Source, m.Line),
		"text": readable.Safe(m.Text), "trace": strings.Join(trace, ", "),
	}
	if m.Uncertain {
		annotations["uncertain"] = "true"
	}
	maps.DeleteFunc(annotations, func(_, value string) bool { return value == "" })
	return annotations
}
