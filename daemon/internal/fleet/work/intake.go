package work

import (
	"errors"
	"math"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/output/notice"
)

// intake is how a worker's partitions get the stream's messages.
type intake struct {
	*common
	link  *store.Link
	owned *owned
	// feed is nil while it has to be started again.
	feed *store.Feed
	// fed are the partitions that the last feed was for, and reached is the last message that it has brought.
	fed     []*partition
	reached uint64
	// halt is why the feed's next message cannot be judged, or nil.
	halt error
	// failure is why the last feed ended, until one brings a message. It is trouble too if the feed before had failed as well.
	failure, trouble error
	// steered is when the offsets were last looked at.
	steered time.Time
}

func (in *intake) stopFeed() {
	if in.feed != nil {
		in.feed.End()
		in.feed = nil
	}
}

func (in *intake) restartFeed() {
	in.stopFeed()
	in.halt = nil
	active, before := in.owned.active(), in.fed
	in.fed = nil
	var landmarks []store.Landmark
	for _, number := range active {
		p := in.owned.partitions[number]
		in.fed = append(in.fed, p)
		if !slices.Contains(landmarks, p.headToCheck()) {
			landmarks = append(landmarks, p.headToCheck())
		}
	}
	if !slices.Equal(in.fed, before) {
		in.env.Logger.Info("partitions", zap.Ints("owned", active))
	}
	if len(active) == 0 {
		in.failure, in.trouble = nil, nil
		return
	}
	from := in.firstNeeded()
	in.seek(from)
	in.feed = store.StartFeed(in.link, active, from, landmarks, in.env.Wake)
}

// firstNeeded returns the first message that any partition has a use for.
func (in *intake) firstNeeded() uint64 {
	from := uint64(math.MaxUint64)
	for _, p := range in.fed {
		from = min(from, p.offsets.next(p.needs))
	}
	return from
}

func (in *intake) seek(from uint64) {
	in.reached = from - 1
	for _, p := range in.fed {
		p.offsets.seek(from, p.needs)
	}
}

// steer moves the feed to messages that were left in the stream, and past those that nobody needs yet. The
// earliest need comes first, so partitions that are full at different moments soon fall into step.
// It returns when to call it again, or zero.
func (in *intake) steer(now time.Time) time.Time {
	const every = 50 * time.Millisecond
	if in.feed == nil || in.halt != nil || !slices.ContainsFunc(in.fed, func(p *partition) bool { return p.offsets.hasDeferred() }) {
		return time.Time{}
	}
	if now.Sub(in.steered) >= every {
		in.steered = now
		if !in.staysOnCourse() {
			in.restartFeed()
		}
	}
	return in.steered.Add(every)
}

// staysOnCourse reports whether the feed is near enough to what is needed. If so, all who can follow it from here do.
func (in *intake) staysOnCourse() bool {
	// Passing over this many messages takes about as long as starting another feed.
	const near = 500
	from := in.firstNeeded()
	if from <= in.reached || from > in.reached+near {
		return false
	}
	in.seek(in.reached + 1)
	return true
}

// consume takes what the feed has brought, for a little while.
func (in *intake) consume() {
	const slice = 20 * time.Millisecond
	if in.owned.awaitsCheckpoint() {
		return
	}
	began := time.Now()
	for in.feed != nil && in.halt == nil && in.feed.HasDelivery() {
		mayHaveToWait := false
		switch d := in.feed.Receive(); {
		case d.Inspection != nil:
			in.meetStream(d.Inspection)
		case d.Message != nil:
			in.noteDelivery()
			mayHaveToWait = in.take(d.Message)
		default:
			in.noteFailure(d.Failure)
			in.stopFeed() // the next goes on from the offsets
		}
		if in.feed == nil || time.Since(began) > slice || mayHaveToWait && in.owned.awaitsCheckpoint() {
			in.env.Wake.Notify()
			return
		}
	}
}

// noteFailure takes one failure for a passing one, as when a server restarts, and the next for trouble.
func (in *intake) noteFailure(err error) {
	if in.failure == nil {
		in.env.Logger.Info("reading the fleet's events failed, and is tried again", zap.Error(err))
	} else {
		in.trouble = err
		in.link.Warn("this worker cannot read the fleet's events, so its partitions are not judged", err)
	}
	in.failure = err
}

func (in *intake) noteDelivery() {
	if in.trouble != nil {
		in.env.Logger.Info("this worker reads the fleet's events again")
	}
	in.failure, in.trouble = nil, nil
}

func (in *intake) meetStream(found *store.Inspection) {
	isRolledBack := false
	for _, p := range in.fed {
		if p.meetStream(found) {
			isRolledBack = true
		}
	}
	in.reached = max(in.reached+1, found.First) - 1
	if isRolledBack {
		in.owned.noteLostCheckpoints()
		in.stopFeed()
	}
}

// take gives a message to every partition, and reports whether one of them may now have much to save.
func (in *intake) take(m *message.Message) bool {
	said, err := in.progressIn(m)
	if err != nil {
		in.haltFor(err)
		return false
	}
	return in.takeDecoded(m, said)
}

func (in *intake) takeDecoded(m *message.Message, said *message.Progress) bool {
	for _, p := range in.fed {
		if err := p.take(m, said); err != nil {
			in.haltFor(err)
			return false
		}
	}
	in.reached = m.Sequence
	p := in.owned.partitions[m.Partition]
	return said != nil || p != nil && p.hasMuchUnsaved()
}

// progressIn returns nil for a message of events, or one that is damaged.
func (in *intake) progressIn(m *message.Message) (said *message.Progress, err error) {
	if m.Partition != message.OfProgress {
		return said, nil
	}
	said = new(message.Progress)
	err = fleet.Decode(m.Data, said)
	if errors.Is(err, fleet.ErrDamaged) {
		in.env.Board.Add(notice.Subject{Reason: notice.Unreadable}, 1, "")
		said, err = nil, nil
	}
	return said, err
}

func (in *intake) haltFor(why error) {
	in.halt = why
	if errors.Is(why, fleet.ErrOutdated) {
		in.env.Logger.Error("a forwarder has a newer revision of the specs: this worker waits until it is given them, and reloaded")
		return
	}
	in.owned.leases.Resign(why)
}
