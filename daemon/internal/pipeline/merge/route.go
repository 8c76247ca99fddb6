package merge

import (
	"slices"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/engine"
	"riffle/spec"
)

// Counts are what a merger has seen of one spec.
type Counts struct {
	Lines, Events, Dated, Gaps uint64
	// Last is the latest time that a finished log's last dated line had.
	Last engine.Time
	// Ambiguous is a date that could be read two ways, or "".
	Ambiguous string
}

// Route is a spec's way from its sources to its output.
type Route struct {
	Spec   *spec.Spec
	Counts Counts

	merger *Merger
	output order.Output
	// sequencer is the output, unless that is the way to a fleet. Order and the wall clock are then the workers' business.
	sequencer                 *order.Sequencer
	hasDeadlines, hasSchedule bool
	// These say that the spec keeps each key to one stream, or to one of the hosts in a stream.
	hasKeysOfOneStream, hasKeysOfOneHost bool
	sources                              []*Source
	// logs counts the streams that it has ever had.
	logs int
	// behind has the streams with unread lines, by their watermarks.
	behind ranking
	anchor order.Anchor
	// heldBytes is about how much has been given out ahead of the watermark since all streams last caught up.
	heldBytes int
	// lastBacklog is when events were last admitted that may have been written long before.
	lastBacklog time.Time

	item  order.Item
	event engine.Event
}

// NewRoute returns a route that no source feeds yet.
func (m *Merger) NewRoute(s *spec.Spec, to order.Output) *Route {
	r := &Route{merger: m, anchor: order.NoAnchor, Counts: Counts{Last: engine.NoTime}}
	r.Replace(s, to)
	return r
}

// Replace goes on under another version of the spec. Each of its sources needs SetRoutes afterwards.
func (r *Route) Replace(s *spec.Spec, to order.Output) {
	r.Spec = s
	r.output = to
	r.sequencer, _ = to.(*order.Sequencer)
	r.hasDeadlines = s.HasDeadlines()
	r.hasSchedule = s.HasSchedule()
	r.noteKeys()
	r.Restore(r.anchor)
}

// IsFed reports whether any source is for the spec.
func (r *Route) IsFed() bool { return len(r.sources) > 0 }

// Anchor relates the spec's time to the wall clock.
func (r *Route) Anchor() order.Anchor { return r.anchor }

// Restore gives a new route the anchor that was stored.
func (r *Route) Restore(a order.Anchor) {
	r.anchor = a
	if r.sequencer != nil {
		r.sequencer.SetAnchor(a)
	}
}

func (r *Route) anchorAt(t engine.Time, written time.Time) {
	if next := r.anchor.After(t, written); next != r.anchor {
		r.Restore(next)
	}
}

func (r *Route) count(reason, where string) {
	r.merger.Board.Add(notice.Subject{Reason: reason, Spec: r.Spec.Name}, 1, where)
}

// crowdedAt is how many held bytes a spec keeps strictly to its own watermarks for.
const crowdedAt = 16 << 20

func (r *Route) isCrowded() bool { return r.heldBytes > crowdedAt }

// countHeld is for an event that is ahead of the watermark.
func (r *Route) countHeld(bytes int) {
	if r.isCrowded() {
		return
	}
	r.heldBytes += bytes + order.HeldItemBytes
	if r.isCrowded() {
		r.refile()
	}
}

// refile works out the streams' watermarks anew.
func (r *Route) refile() {
	for _, entry := range slices.Clone(r.behind) {
		r.behind.set(entry, entry.stream.known[r.Spec.Name].watermark())
	}
}

// Join gives a gap to a spec that a source begins to feed in mid-log.
func (r *Route) Join(from *Source, now time.Time) {
	watermark := engine.NoTime
	for s := range from.streams {
		watermark = max(watermark, s.watermark)
	}
	r.Counts.Gaps++
	r.output.Take(&order.Item{Kind: order.Gap, Place: order.Start, Time: watermark, Wall: now}, order.End)
}

// Watermark is the place before which none of the spec's streams has an unread
// event. It is End if none has unread lines.
func (r *Route) Watermark() order.Place {
	for _, source := range r.sources {
		if source.phase == Starting {
			return order.Start
		}
	}
	if first := r.behind.first(); first != nil {
		return first.place
	}
	return order.End
}

// ReadThrough is the latest moment such that all that was written before it has been admitted, or zero.
func (r *Route) ReadThrough(now time.Time) time.Time {
	through := now
	for _, source := range r.sources {
		if t := source.readThrough(now); t.Before(through) {
			through = t
		}
	}
	return through
}

// settle lets out what the watermark has passed, and then what the wall clock has.
func (r *Route) settle(now time.Time) {
	watermark := r.Watermark()
	if watermark == order.End {
		r.heldBytes = 0
	}
	if r.sequencer != nil {
		r.sequencer.Settle(watermark)
	}
	if !r.merger.Live {
		return
	}
	if r.hasSchedule && !r.anchor.IsKnown() && watermark == order.End && r.IsFed() {
		r.Restore(order.ProvisionalAnchor)
	}
	if r.sequencer != nil {
		r.tick(now)
	}
}

// overdueSince returns the moment at which the output's next deadline passed by
// the wall clock. It is zero if none has, and then a step is planned for when one will.
func (r *Route) overdueSince(now time.Time) time.Time {
	due := r.sequencer.Due()
	if due == engine.NoTime || !r.anchor.IsKnown() {
		return time.Time{}
	}
	wall := due.Add(-r.anchor.Offset).UTC().Add(time.Millisecond)
	if wall.Before(r.merger.quietUntil) {
		wall = r.merger.quietUntil
	}
	if wall.After(now) {
		r.merger.StepBy(wall)
		return time.Time{}
	}
	return wall
}

// tick moves the spec's time with the wall clock, but only as far as all its
// sources have been read. Those that could have unread lines are asked to look.
func (r *Route) tick(now time.Time) {
	const pollEvery = 50 * time.Millisecond
	if r.overdueSince(now).IsZero() {
		return
	}
	through := r.ReadThrough(now)
	if t := min(r.anchor.At(through), r.Watermark().At); t != engine.NoTime {
		r.sequencer.Tick(t, through)
	}
	due := r.overdueSince(now)
	if due.IsZero() {
		return
	}
	r.merger.StepBy(now.Add(pollEvery))
	for _, source := range r.sources {
		if source.surveyedAt(now).Before(due) {
			source.surveyWhenRested(now)
		}
	}
}
