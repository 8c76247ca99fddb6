package work

import (
	"cmp"
	"maps"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/output/notice"
)

// warnings logs and counts once what each of many partitions finds.
type warnings struct {
	logger *zap.Logger
	board  *notice.Board
	// warned has when each subject last came up, and gaps counts those of each forwarder, by its name.
	warned map[string]time.Time
	gaps   map[string]uint64
}

// isNews reports whether a subject has not come up just before.
func (w *warnings) isNews(subject string) bool {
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
func (w *warnings) warnOf(reason string) {
	if w.isNews(reason) {
		w.board.Add(notice.Subject{Reason: reason}, 1, "")
	}
}

func (w *warnings) noteGap(from *members.Member) {
	if name := cmp.Or(from.Name, "a new member"); w.isNews("gap " + name) {
		w.gaps[name]++
		w.logger.Warn("gap: a forwarder may have missed lines", zap.String("member", name))
	}
}

func (w *warnings) warnOfSilence(name string, silence time.Duration) {
	if w.isNews("silence " + name) {
		w.gaps[name]++
		w.logger.Warn("gap: a forwarder is silent, and no longer holds the clock", zap.String("member", name), zap.Duration("silence", silence))
	}
}

func (w *warnings) noteDeferral() {
	if w.isNews("deferral") {
		w.logger.Warn("this worker holds all the events that it has room for, while it waits for forwarders that are behind: " +
			"the others' stay in the stream until their turn")
	}
}
