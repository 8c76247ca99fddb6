package alert

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"strconv"
	"strings"
	"time"

	"riffle/daemon/internal/readable"
)

// Alertmanager posts to API v2. A violation is an instant, and an alert lasts:
// it fires until ResolveAfter has passed without another of its spec and kind.
type Alertmanager struct {
	Endpoint
	Labels       map[string]string
	ResolveAfter time.Duration
}

type postedAlert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

// Send implements Sender.
func (a Alertmanager) Send(ctx context.Context, m *Message) error {
	host, _ := os.Hostname() // the label is left empty without one
	var trace []string
	for _, step := range m.Trace {
		trace = append(trace, fmt.Sprintf("%s (%s)", step.Event, readable.Place(step.Source, step.Line)))
	}
	// The times count from now, or an alert delayed by an outage would arrive resolved.
	now := time.Now().UTC()
	posted := postedAlert{
		Labels: map[string]string{"alertname": "RiffleViolation", "spec": m.Spec, "kind": m.Kind, "severity": m.Severity, "instance": host},
		Annotations: map[string]string{
			"summary": m.Reason, "description": m.Description, "id": m.ID, "count": strconv.Itoa(m.Count),
			"key": readable.Pairs(m.Key), "event": m.Event, "expected": strings.Join(m.Expected, ", "), "fields": readable.Pairs(m.Fields),
			"at": m.At.Format(time.RFC3339Nano), "source": readable.Place(m.Source, m.Line), "text": readable.Safe(m.Text), "trace": strings.Join(trace, ", "),
		},
		StartsAt: now, EndsAt: now.Add(a.ResolveAfter),
	}
	maps.Copy(posted.Labels, a.Labels)
	maps.DeleteFunc(posted.Annotations, func(_, value string) bool { return value == "" })
	body, err := json.Marshal([]postedAlert{posted})
	if err != nil {
		return permanentError{err}
	}
	return a.post(ctx, body)
}
