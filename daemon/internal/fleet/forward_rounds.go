package fleet

import (
	"slices"
	"time"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/state/checkpoint"
)

// This is how a forwarder begins and ends its rounds.

// stepRounds returns when to step again, or zero if the forwarder will be woken.
func (f *forwarder) stepRounds(now time.Time) time.Time {
	isSaved := f.saver.Idle()
	if f.round != nil || f.phase == opening {
		return time.Time{}
	}
	due := f.began.Add(f.config.Fleet.Heartbeat)
	if f.unsent != nil {
		due = f.began.Add(retryAfter)
	} else if f.out.bytes > roundBytes || f.reader.IsAwaited() {
		due = f.began
	}
	if isSaved && now.Before(due) {
		return due
	}
	return f.saver.Step(now, true, f.gather)
}

func (f *forwarder) gather(b *checkpoint.Barrier) {
	f.began = time.Now()
	f.seal()
	f.refit()
	f.reader.Barrier(b)
	if f.isUnsaved || b.Changes != nil {
		b.Put(outgoingKey, f.out.marshal())
		checkpoint.PutJSON(&b.Changes, announcedKey, f.announced)
	}
	f.isUnsaved = false

	f.serial++
	said := members.Progress{
		Member: f.out.member, Name: memberName(f.config.Fleet), Run: f.run, Serial: f.serial,
		Specs: map[string]members.SpecProgress{}, Sent: f.out.sent(), Announced: f.announced,
	}
	for _, r := range f.reader.Routes() {
		said.Specs[r.Spec.Name] = members.ProgressOf(r, f.acknowledged, f.began)
	}
	r := &round{link: f.link, parcels: slices.Clone(f.out.parcels), progress: said, gathered: f.began}
	b.AfterCommit(func() { f.publish(r) })
}

// refit is for messages that were made before the server's limit was known, or by the first release.
func (f *forwarder) refit() {
	if !f.out.hasOversizedParcel() {
		return
	}
	f.isUnsaved = true
	outcomes := f.out.refit()
	for _, outcome := range []fit{shortened, tooLarge} {
		f.env.Board.Add(notice.Subject{Reason: outcome.reason()}, outcomes[outcome], "")
	}
}

func (f *forwarder) publish(r *round) {
	if time.Since(f.agreed) > agreeEvery || f.unsent != nil {
		ours := f.ours // the round has its own, since a reload replaces f.ours
		r.agreement = &ours
	}
	f.round = r
	r.start(f.env.Wake)
}

func (f *forwarder) finishRound() {
	r := f.round
	f.round = nil
	f.phase = underWay
	if r.reached >= eventsStored && len(r.parcels) > 0 {
		f.out.parcels = f.out.parcels[len(r.parcels):]
		f.isUnsaved = true
	}
	if r.agreement != nil && r.reached >= agreed {
		f.agreed = f.began
	} else if isBehindTheFleet(r.err) {
		f.agreed = time.Time{}
	}
	f.unsent = r.err
	if r.err != nil {
		f.acknowledged = time.Time{}
		return
	}
	f.acknowledged = time.Now()
	f.announced = r.progress.Sent
	f.reader.Survey()
}

// awaitRound ends the round that is under way, if need be by force.
func (f *forwarder) awaitRound(limit time.Duration) {
	f.saver.Wait()
	if f.round != nil {
		f.round.await(limit)
		f.finishRound()
	}
}
