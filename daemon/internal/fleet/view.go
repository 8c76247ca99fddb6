package fleet

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/ingest"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/service/status"
)

func (w *worker) count(route int, kind order.Kind, from *members.Member) {
	switch kind {
	case order.Event:
		w.byRoute[route].Events++
	case order.Gap:
		w.byRoute[route].Gaps++
		w.noteGap(from)
	}
}

// isNews keeps each of many partitions from logging the same thing.
func (w *worker) isNews(subject string) bool {
	const fresh = 10 * time.Second
	now := time.Now()
	last, wasSaid := w.warned[subject]
	if !wasSaid {
		maps.DeleteFunc(w.warned, func(_ string, at time.Time) bool { return now.Sub(at) > fresh })
	}
	w.warned[subject] = now
	return now.Sub(last) > fresh
}

// warnOf counts one notice for all the partitions that find the same.
func (w *worker) warnOf(reason string) {
	if w.isNews(reason) {
		w.env.Board.Add(notice.Subject{Reason: reason}, 1, "")
	}
}

func (w *worker) noteGap(from *members.Member) {
	if name := cmp.Or(from.Name, "a new member"); w.isNews("gap " + name) {
		w.gaps[name]++
		w.env.Logger.Warn("gap: a forwarder may have missed lines", zap.String("member", name))
	}
}

func (w *worker) warnOfSilence(name string) {
	if w.isNews("silence " + name) {
		w.gaps[name]++
		w.env.Logger.Warn("gap: a forwarder is silent, and no longer holds the clock", zap.String("member", name), zap.Duration("silence", w.config.Fleet.Silence))
	}
}

// View shows the forwarders as the worker's sources.
func (w *worker) View() status.View {
	v := status.View{Partitions: w.active(), Counts: map[string]merge.Counts{}, Durable: time.Now(), Trouble: w.link.lastTrouble()}
	for name, counts := range w.counts {
		v.Counts[name] = *counts
	}
	for _, number := range v.Partitions {
		p := w.partitions[number]
		v.Judges = append(v.Judges, p.judges.Judges...)
		if p.saver.Durable.Before(v.Durable) {
			v.Durable = p.saver.Durable
		}
		v.Trouble = cmp.Or(v.Trouble, p.saver.Err)
	}
	v.Trouble = cmp.Or(w.halt, v.Trouble, w.steward.unusableTrouble())
	if len(v.Partitions) > 0 {
		v.Sources = w.forwarders(&w.partitions[v.Partitions[0]].ledger)
	}
	return v
}

func (w *worker) forwarders(l *ledger) []ingest.SourceStatus {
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
