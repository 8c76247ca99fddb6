package fleet

import (
	"errors"
	"math"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
)

// intake is how a worker's partitions get the stream's messages.
type intake struct {
	// feed is nil while it has to be started again.
	feed *feed
	// fed are the partitions that the last feed was for, and reached is the last message that it has brought.
	fed     []*partition
	reached uint64
	// halt is why the feed's next message cannot be judged, or nil.
	halt error
	// steered is when the bookmarks were last looked at.
	steered time.Time
}

func (w *worker) stopFeed() {
	if w.feed != nil {
		w.feed.cancel()
		w.feed = nil
	}
}

func (w *worker) restartFeed() {
	w.stopFeed()
	w.halt = nil
	active, before := w.active(), w.fed
	w.fed = nil
	var landmarks []landmark
	for _, number := range active {
		p := w.partitions[number]
		w.fed = append(w.fed, p)
		if !slices.Contains(landmarks, p.headToCheck()) {
			landmarks = append(landmarks, p.headToCheck())
		}
	}
	if !slices.Equal(w.fed, before) {
		w.env.Logger.Info("partitions", zap.Ints("owned", active))
	}
	if len(active) > 0 {
		from := w.firstNeeded()
		w.seek(from)
		w.feed = startFeed(w.link, active, from, landmarks, w.env.Wake)
	}
}

// firstNeeded returns the first message that any partition has a use for.
func (w *worker) firstNeeded() uint64 {
	from := uint64(math.MaxUint64)
	for _, p := range w.fed {
		from = min(from, p.bookmarks.next(p.needs))
	}
	return from
}

func (w *worker) seek(from uint64) {
	w.reached = from - 1
	for _, p := range w.fed {
		p.bookmarks.seek(from, p.needs)
	}
}

// steer moves the feed to messages that were left in the stream, and past those that nobody needs yet. The
// earliest need comes first, so partitions that are full at different moments soon fall into step.
// It returns when to call it again, or zero.
func (w *worker) steer(now time.Time) time.Time {
	const every = 50 * time.Millisecond
	if w.feed == nil || w.halt != nil || !slices.ContainsFunc(w.fed, func(p *partition) bool { return p.bookmarks.hasDeferred() }) {
		return time.Time{}
	}
	if now.Sub(w.steered) >= every {
		w.steered = now
		if !w.staysOnCourse() {
			w.restartFeed()
		}
	}
	return w.steered.Add(every)
}

// staysOnCourse reports whether the feed is near enough to what is needed. If so, all who can follow it from here do.
func (w *worker) staysOnCourse() bool {
	// Passing over this many messages takes about as long as starting another feed.
	const near = 500
	from := w.firstNeeded()
	if from <= w.reached || from > w.reached+near {
		return false
	}
	w.seek(w.reached + 1)
	return true
}

// consume takes what the feed has brought, for a little while.
func (w *worker) consume() {
	const slice = 20 * time.Millisecond
	if w.awaitsCheckpoint() {
		return
	}
	began := time.Now()
	for w.feed != nil && w.halt == nil && len(w.feed.deliveries) > 0 {
		mayHaveToWait := false
		switch d := w.feed.receive(); {
		case d.survey != nil:
			w.meetStream(d.survey)
		case d.message != nil:
			mayHaveToWait = w.take(d.message)
		default:
			// Whatever went wrong, the next feed goes on from the bookmarks. The steward reports outages.
			w.stopFeed()
		}
		if w.feed == nil || time.Since(began) > slice || mayHaveToWait && w.awaitsCheckpoint() {
			w.env.Wake.Notify()
			return
		}
	}
}

func (w *worker) meetStream(found *survey) {
	isRolledBack := false
	for _, p := range w.fed {
		if p.meetStream(found) {
			isRolledBack = true
		}
	}
	w.reached = max(w.reached+1, found.first) - 1
	if isRolledBack {
		w.noteLostCheckpoints()
		w.stopFeed()
	}
}

// take gives a message to every partition, and reports whether one of them may now have much to save.
func (w *worker) take(m *message) bool {
	said, err := w.progressIn(m)
	for i := 0; err == nil && i < len(w.fed); i++ {
		err = w.fed[i].take(m, said)
	}
	if err != nil {
		w.haltFor(err)
		return false
	}
	w.reached = m.Sequence
	p := w.partitions[m.partition]
	return said != nil || p != nil && p.hasMuchUnsaved()
}

// progressIn returns nil for a message of events, or one that is damaged.
func (w *worker) progressIn(m *message) (said *progress, err error) {
	if m.partition != ofProgress {
		return said, nil
	}
	said = new(progress)
	err = decode(m.data, said)
	if errors.Is(err, errDamaged) {
		w.env.Board.Add(notice.Subject{Reason: notice.Unreadable}, 1, "")
		said, err = nil, nil
	}
	return said, err
}

func (w *worker) haltFor(why error) {
	w.halt = why
	if errors.Is(why, errOutdated) {
		w.env.Logger.Error("a forwarder has a newer revision of the specs: this worker waits until it is given them, and reloaded")
		return
	}
	w.steward.resign(why)
}

func (w *worker) noteDeferral() {
	if w.isNews("deferral") {
		w.env.Logger.Warn("this worker holds all the events that it has room for, while it waits for forwarders that are behind: " +
			"the others' stay in the stream until their turn")
	}
}
