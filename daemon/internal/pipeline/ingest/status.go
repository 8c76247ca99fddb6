package ingest

import (
	"fmt"
	"time"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/sources"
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
	// Paths is empty unless the source reads files.
	Paths []sources.Path `json:"paths,omitempty"`
}

var phaseNames = map[merge.Phase]string{
	merge.Starting: "starting", merge.Running: "reading", merge.Failed: "failed", merge.Ended: "ended",
}

// Sources returns each source's health, in the order of the inputs.
func (p *Pipeline) Sources() []SourceStatus {
	p.mu.Lock()
	defer p.mu.Unlock()
	list := make([]SourceStatus, len(p.sources))
	for i, s := range p.sources {
		list[i] = s.status()
	}
	return list
}

func (s *source) status() SourceStatus {
	status := SourceStatus{
		Name: s.Name, Type: s.Type, State: phaseNames[s.phase],
		Lines: s.lines, Gaps: s.gaps, LastLine: s.lastLine, Lag: s.merged.Lag(time.Now()).Seconds(),
	}
	if s.err != nil {
		status.Error = s.err.Error()
	}
	if locator, hasPaths := s.Source.(sources.Locator); hasPaths {
		status.Paths = locator.Paths()
	}
	var stalled *stream
	for _, stream := range s.streams {
		if stream.use != inUse {
			continue
		}
		status.Streams++
		if stream.stall != nil && (stalled == nil || stream.name < stalled.name) {
			stalled = stream
		}
	}
	if stalled != nil {
		status.State = "stalled"
		status.Error = fmt.Sprintf("%s: %v", stalled.name, stalled.stall)
	}
	return status
}

// Err returns why the sources failed, if every one has and none has ever been open.
func (p *Pipeline) Err() error {
	var first error
	for _, s := range p.sources {
		if s.seen.err == nil || p.Live && s.wasOpen {
			return nil
		}
		if first == nil {
			first = s.seen.err
		}
	}
	return first
}
