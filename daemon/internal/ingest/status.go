package ingest

import (
	"fmt"
	"time"

	"riffle/daemon/internal/hold"
)

// SourceStatus is a source's health.
type SourceStatus struct {
	Name string `json:"name"`
	Type string `json:"type"`
	// State is starting, reading, stalled, failed or ended.
	State   string `json:"state"`
	Error   string `json:"error,omitempty"`
	Streams int    `json:"streams"`
	Lines   uint64 `json:"lines"`
	Gaps    uint64 `json:"gaps"`
	// Lag is how long, in seconds, the source has had unread lines.
	Lag      float64   `json:"lag_seconds"`
	LastLine time.Time `json:"last_line,omitzero"`
}

// Sources returns each source's health, in the order of the inputs.
func (p *Pipeline) Sources() []SourceStatus {
	p.mu.Lock()
	defer p.mu.Unlock()
	now, list := time.Now(), make([]SourceStatus, len(p.feeds))
	for i, f := range p.feeds {
		status := SourceStatus{
			Name: f.Name, Type: f.Type, State: [...]string{"starting", "reading", "failed", "ended"}[f.phase],
			Lines: f.lines, Gaps: f.gaps, LastLine: f.lastLine,
		}
		if f.err != nil {
			status.Error = f.err.Error()
		}
		for _, s := range f.list {
			if s.dormant {
				continue
			}
			if status.Streams++; s.stall != nil {
				status.State, status.Error = "stalled", fmt.Sprintf("%s: %v", s.name, s.stall)
			}
		}
		for _, s := range f.behind {
			status.Lag = max(status.Lag, now.Sub(s.behindSince).Seconds())
		}
		list[i] = status
	}
	return list
}

// Err returns why the sources failed, if every one has and none has ever been open.
func (p *Pipeline) Err() error {
	var first error
	for _, f := range p.feeds {
		if f.seen.err == nil || p.Live && f.wasOpen {
			return nil
		}
		if first == nil {
			first = f.seen.err
		}
	}
	return first
}

// Progress is how far one spec's sources have been read.
type Progress struct {
	SpecCounts
	Pace Pace
	// Limit is the place before which no line is unread. It is hold.End if none is.
	Limit hold.Place
	// All that was written before Through has been read. It may be zero.
	Through time.Time
}

// Progress returns each route's, in their order.
func (p *Pipeline) Progress() []Progress {
	list := make([]Progress, len(p.routes))
	for i, r := range p.routes {
		list[i] = Progress{r.counts, r.clock.Pace, r.limit(nil), r.through(time.Now())}
	}
	return list
}
