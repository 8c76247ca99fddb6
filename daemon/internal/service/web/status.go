package web

import (
	"os"
	"time"

	"riffle/daemon/internal/output/alert"
	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/pipeline/ingest"
	"riffle/engine"
)

var kinds = []engine.Kind{engine.Unexpected, engine.Timeout, engine.Incomplete, engine.Overflow, engine.Mismatch, engine.Exceeded}

// overview is the answer of /api/v1/status, and what metrics are made from.
type overview struct {
	Command    string                `json:"command"`
	Version    string                `json:"version"`
	Host       string                `json:"host"`
	Started    time.Time             `json:"started"`
	Now        time.Time             `json:"now"`
	Ready      bool                  `json:"ready"`
	Checkpoint time.Time             `json:"checkpoint,omitzero"`
	Trouble    string                `json:"trouble,omitempty"`
	Rejected   bool                  `json:"reload_failed"`
	Partitions []int                 `json:"partitions,omitempty"`
	Specs      []specStatus          `json:"specs"`
	Sources    []ingest.SourceStatus `json:"sources"`
	Receivers  []alert.Status        `json:"receivers"`
	Notices    []noticeStatus        `json:"notices"`
	History    []jsonlog.Minute      `json:"history"`
}

type specStatus struct {
	Name        string            `json:"name"`
	Description string            `json:"description"`
	Severity    string            `json:"severity"`
	Expect      string            `json:"expect"`
	Digest      string            `json:"digest"`
	Key         []string          `json:"key"`
	Events      uint64            `json:"events"`
	Gaps        uint64            `json:"gaps"`
	Keys        int               `json:"keys"`
	Pending     int               `json:"pending"`
	Held        int               `json:"held"`
	Violations  map[string]uint64 `json:"violations"`
	Recoveries  uint64            `json:"recoveries"`

	waits jsonlog.Histogram
}

type noticeStatus struct {
	Reason  string `json:"reason"`
	Meaning string `json:"meaning"`
	Spec    string `json:"spec,omitempty"`
	Source  string `json:"source,omitempty"`
	Count   uint64 `json:"count"`
}

func (s *Subject) overview() *overview {
	host, _ := os.Hostname() // it is only shown
	out := &overview{
		Command: s.Command, Version: s.Version, Host: host, Started: s.Started, Now: time.Now(), Ready: s.Ready,
		Checkpoint: s.Durable, Rejected: s.Rejected != nil, Partitions: s.Partitions,
		Sources: append([]ingest.SourceStatus{}, s.Sources...), Receivers: s.Reporter.Outbox.Status(),
		Notices: []noticeStatus{}, History: s.Reporter.History(),
	}
	if s.Trouble != nil {
		out.Trouble = s.Trouble.Error()
	}
	for _, sp := range s.Specs {
		one := specStatus{
			Name: sp.Name, Description: sp.Description, Severity: sp.Severity, Expect: sp.Protocol.String(), Digest: sp.Protocol.Digest(),
			Key: append([]string{}, sp.Key...), Events: s.Counts[sp.Name].Events, Gaps: s.Counts[sp.Name].Gaps, Violations: map[string]uint64{},
		}
		one.Recoveries = s.Reporter.Recoveries[sp.Name]
		if waits := s.Reporter.Waits[sp.Name]; waits != nil {
			one.waits = *waits
		}
		for _, kind := range kinds {
			one.Violations[string(kind)] = s.Reporter.Counts[sp.Name][string(kind)]
		}
		for _, j := range s.Judges {
			if j.Spec.Name == sp.Name {
				stats := j.Stats()
				one.Keys += stats.Keys
				one.Pending += stats.Pending
				one.Held += j.Input.Held()
			}
		}
		out.Specs = append(out.Specs, one)
	}
	for _, e := range s.Board.Entries() {
		out.Notices = append(out.Notices, noticeStatus{e.Reason, e.Meaning(), e.Spec, e.Source, e.Count})
	}
	return out
}
