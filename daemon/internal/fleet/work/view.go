package work

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/pipeline/ingest"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/service/status"
)

// View shows the forwarders as the worker's sources.
func (w *worker) View() status.View {
	v := status.View{Partitions: w.owned.active(), Counts: map[string]merge.Counts{}, Durable: time.Now(), Trouble: w.link.LastTrouble()}
	for name, counts := range w.counts {
		v.Counts[name] = *counts
	}
	for _, number := range v.Partitions {
		p := w.owned.partitions[number]
		v.Judges = append(v.Judges, p.judges.Judges...)
		if p.saver.Durable.Before(v.Durable) {
			v.Durable = p.saver.Durable
		}
		v.Trouble = cmp.Or(v.Trouble, p.saver.Err)
	}
	unjudged := cmp.Or(w.intake.trouble, w.leases.UntakenTrouble())
	v.Trouble = cmp.Or(w.intake.halt, v.Trouble, unjudged, w.leases.UnusableTrouble())
	// In an outage the link has trouble too, and the worker only waits.
	v.IsRefused = unjudged != nil && w.link.LastTrouble() == nil || store.IsRefusal(v.Trouble) || errors.Is(v.Trouble, nats.ErrPermissionViolation)
	if len(v.Partitions) > 0 {
		v.Sources = w.forwarders(&w.owned.partitions[v.Partitions[0]].savedState)
	}
	return v
}

func (w *worker) forwarders(l *savedState) []ingest.SourceStatus {
	// One that has been silent for this long is taken to be gone, and is not listed.
	const gone = 24 * time.Hour
	var list []ingest.SourceStatus
	names := map[string]bool{}
	for _, id := range slices.Sorted(maps.Keys(l.Members)) {
		m := l.Members[id]
		s := ingest.SourceStatus{Name: m.Name, Type: "forwarder", State: "reading", Streams: 1, Gaps: w.gaps[m.Name], Lag: max(0, time.Since(m.CaughtUp).Seconds())}
		if names[s.Name] || s.Name == "" {
			s.Name = fmt.Sprintf("%s#%016x", m.Name, id)
		}
		for _, b := range m.Specs {
			if at := b.Latest.UTC(); at.After(s.LastLine) {
				s.LastLine = at
			}
		}
		if m.Silent {
			s.State, s.Error = "silent", "it no longer holds the clock"
		}
		names[s.Name] = true
		if l.Alive-m.Heard < gone {
			list = append(list, s)
		}
	}
	slices.SortFunc(list, func(a, b ingest.SourceStatus) int { return cmp.Compare(a.Name, b.Name) })
	return list
}
