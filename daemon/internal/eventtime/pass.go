package eventtime

import (
	"math/bits"
	"time"

	"riffle/daemon/internal/shortcut"
	"riffle/engine"
	"riffle/spec"
)

// purpose is why a pass is made.
type purpose uint8

const (
	// rehearsing gives out nothing, and works on a copy of the clocks. It finds
	// whether the batch must wait, so that one is admitted whole or not at all.
	rehearsing purpose = iota
	admitting
)

// age is how long a batch's lines may have waited to be read. It says how far the wall clock can vouch for their times.
type age uint8

const (
	// stale lines may have waited for any length of time: in a finished log, in a backlog, or while the stream was away.
	stale age = iota
	// recent lines are the end of a live log, but it has not been followed closely enough to check their times.
	recent
	// fresh lines were read as they were written.
	fresh
)

// pass turns one batch into one spec's items. Its own bearings hide the track's: they are
// a copy in a rehearsal, and otherwise the same.
type pass struct {
	*track
	*bearings
	purpose      purpose
	batch        *Batch
	now, written time.Time
	age          age
	rank         int
	// hadEvents says that the stream had events of the spec before this batch.
	hadEvents bool
	// others is the watermark of the spec's other streams.
	others Place
	// plain is the last event's clock, if that needed no correction. It will need none up to plainUntil.
	plain      *logClock
	plainUntil engine.Time
	// waitsUntil is set by a rehearsal that cannot go on. Zero is no limit.
	waitsUntil time.Time
}

func (t *track) newPass(b *Batch, why purpose, now time.Time) pass {
	s := t.stream
	p := pass{track: t, bearings: &t.trackBearings, purpose: why, batch: b, now: now, written: b.LastWritten(), rank: s.rank}
	p.hadEvents = t.place.At != engine.NoTime
	p.others = t.route.Watermark()
	if why == rehearsing {
		p.bearings = t.copyOfBearings()
	}
	if !t.route.merger.Live || b.progress() == inBacklog || s.wasAway(b) {
		return p
	}
	p.age = recent
	if s.through.IsZero() {
		return p
	}
	p.rank = liveRank
	if s.progress != inBacklog && b.Sent.After(s.blockedUntil) {
		p.age = fresh
	}
	return p
}

// isReady reports whether the stream's first batch can be admitted without a further look ahead.
func (t *track) isReady(now time.Time) (ready bool, until time.Time) {
	b := t.stream.queue[0]
	d := t.date(b)
	staysOnOneClock := shortcut.SmoothBatch && d.dating == smooth && t.clocks.isOnlyOneNear(d.first, t.route.tolerance)
	if d.first == engine.NoTime || staysOnOneClock {
		return true, until
	}
	p := t.newPass(b, rehearsing, now)
	ready = p.events()
	return ready, p.waitsUntil
}

func (p *pass) count(reason string, index int) {
	if p.purpose == admitting {
		p.route.count(reason, p.batch.Where(index))
	}
}

func (p *pass) give(it *Item) {
	if p.purpose == admitting {
		p.route.output.Take(it, p.others)
	}
}

// events gives out the batch's events. It reports whether it got to their end.
func (p *pass) events() bool {
	const warmAhead = 32
	hits := p.batch.Result.Specs[p.index].Hits
	lastDated := p.date(p.batch).lastDated
	it := &p.route.item
	origin := mix(p.stream.hash, p.batch.Epoch)
	for i := 0; i < len(hits); {
		given := p.giveRun(hits[i:], &it.Clock, origin)
		if given > 0 {
			i += given
			continue
		}
		// A run fetches its own keys. Every batch's first event goes by itself, so warming begins at the second.
		if i%warmAhead == 1 && p.purpose == admitting && shortcut.Warm {
			p.route.warm(hits[i:min(i+warmAhead, len(hits))])
		}
		hit := &hits[i]
		if p.staysPlain(hit) {
			p.placePlain(hit.At)
		} else {
			isPlaced := p.placeEvent(it, hit, i < lastDated)
			if !isPlaced {
				return false
			}
		}
		if p.purpose == admitting {
			p.giveEvent(it, hit, origin, i == 0)
		}
		i++
	}
	return true
}

func (p *pass) giveEvent(it *Item, hit *spec.Hit, origin uint64, isFirst bool) {
	if isFirst && p.continuity == inGap {
		p.endGap(p.place.At.Add(-time.Nanosecond))
	} else if isFirst && p.hasLostItsWarmup() {
		p.renewWarmup()
	}
	e := &p.route.event
	p.makeEvent(e, hit, origin)
	it.Kind = Event
	it.Place = p.place
	it.Event = e
	it.Wall = p.written
	if e.Arrival {
		it.Wall = p.batch.Sent
	}
	if p.others.Before(it.Place) {
		p.route.countHeld(len(e.Text))
	}
	for range hit.Count {
		p.route.output.Take(it, p.others)
		e.Origin++
	}
	it.isStepBack = false
	p.route.Counts.Events += uint64(hit.Count)
}

// makeEvent gives a hit's event its line's number and identity.
func (p *pass) makeEvent(e *engine.Event, hit *spec.Hit, origin uint64) {
	*e = hit.Event
	e.Line = p.batch.Number(int(hit.Line))
	e.Origin = mix(origin, uint64(e.Line))
	if p.batch.Unnumbered {
		e.Line = 0
	}
}

// mix is a hash step. It is part of every violation's id, so it cannot change.
func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd6e8feb86659fd93)
	return high ^ low
}
