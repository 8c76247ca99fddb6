package simulation

import (
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/spec"
)

// Alarm is a violation with when it was first reported.
type Alarm struct {
	*violation.Violation
	Reported time.Time
}

// Outcome is what came of a history.
type Outcome struct {
	// Alarms are in the order of reporting, without repeats of an id.
	Alarms []Alarm
	Board  *notice.Board
	// Lost are the lines that fell into gaps.
	Lost []Line
	// Interrupted is the last moment at which the daemon was down or paused, or zero.
	Interrupted time.Time

	seen map[string]bool
}

// NewOutcome returns one without alarms.
func NewOutcome() *Outcome {
	return &Outcome{Board: notice.NewBoard(zap.NewNop()), seen: map[string]bool{}}
}

// Report adds a violation, unless it is a repeat.
func (o *Outcome) Report(v *violation.Violation, now time.Time) {
	if !o.seen[v.ID] {
		o.seen[v.ID] = true
		o.Alarms = append(o.Alarms, Alarm{v, now})
	}
}

// Specs are specs with their matcher, which takes longer to make than a history to run.
type Specs struct {
	List    []*spec.Spec
	Matcher *spec.Matcher
}

// NewSpecs prepares some.
func NewSpecs(list ...*spec.Spec) Specs { return Specs{list, spec.NewMatcher(list...)} }

// daemon is a host with judges.
type daemon struct {
	*Outcome
	rng     *rand.Rand
	history *History
	specs   Specs
	saved   checkpoint.Memory
	now     time.Time
	host    *Host
	judges  *judge.Set
}

func (d *daemon) start(isLive bool) {
	d.judges = judge.NewSet(d.Board, func(v *violation.Violation) { d.Report(v, d.now) })
	_, err := d.judges.Load(d.specs.List, d.saved)
	must(err)
	var outputs []order.Output
	for _, input := range d.judges.Inputs() {
		outputs = append(outputs, input)
	}
	d.host = NewHost(d.rng, Setup{
		Logs: d.history.Logs, Specs: d.specs.List, Matcher: d.specs.Matcher, Outputs: outputs, Board: d.Board, Live: isLive, Saved: d.saved,
	}, d.now)
}

// Check judges the finished logs, in batches of random sizes.
func Check(rng *rand.Rand, h *History, specs Specs) *Outcome {
	d := &daemon{Outcome: NewOutcome(), rng: rng, history: h, specs: specs, now: h.Ended}
	d.start(false)
	for next := d.now; !next.IsZero(); next = d.host.Step(d.now) {
		d.now = next
	}
	for i, j := range d.judges.Judges {
		j.Finish(d.host.Routes[i].Counts.Last, false)
	}
	return d.Outcome
}

// Trouble is what may befall a daemon.
type Trouble struct {
	// Each of these happens once in about that many steps, or never if it is zero.
	Pause, Crash int
	// Longest is the most that a pause or downtime lasts.
	Longest time.Duration
	// LosesLines has a log lose what it got during each downtime.
	LosesLines bool
	// StartsLate begins with a backlog.
	StartsLate bool
}

// Run follows the logs as they are written.
func Run(rng *rand.Rand, h *History, specs Specs, trouble Trouble) *Outcome {
	const checkpointEvery = 10 // steps
	d := &daemon{Outcome: NewOutcome(), rng: rng, history: h, specs: specs, saved: checkpoint.Memory{}, now: Began}
	happens := func(every int) bool { return every > 0 && d.now.Before(h.Ended) && rng.IntN(every) == 0 }
	if trouble.StartsLate {
		d.interrupt(h.Ended.Sub(Began))
	}
	d.start(true)
	// Nothing is known of a log whose first events are lost, so those are saved.
	for trouble.LosesLines && d.now.Before(Began.Add(time.Second)) {
		next := d.host.Step(d.now)
		d.checkpoint()
		d.now = next
	}
	patience := 3*Timeout + far // a wrong clock can look like any lateness
	for {
		next := d.host.Step(d.now)
		if trouble.Crash > 0 && happens(checkpointEvery) {
			d.checkpoint()
		}
		switch {
		case happens(trouble.Crash):
			d.interrupt(trouble.Longest)
			d.start(true)
			if trouble.LosesLines {
				d.Lost = append(d.Lost, d.host.Lose(rng.IntN(len(h.Logs)), d.now)...)
			}
		case happens(trouble.Pause):
			d.host.Pause(d.now)
			d.interrupt(trouble.Longest)
		case next.IsZero() || next.After(d.quietSince().Add(patience)):
			return d.Outcome
		default:
			d.now = next
		}
	}
}

// quietSince is when both the history and the daemon's troubles were over.
func (d *daemon) quietSince() time.Time {
	if d.Interrupted.After(d.history.Ended) {
		return d.Interrupted
	}
	return d.history.Ended
}

func (d *daemon) interrupt(longest time.Duration) {
	d.now = d.now.Add(upTo(d.rng, longest))
	d.Interrupted = d.now
}

func (d *daemon) checkpoint() {
	var b checkpoint.Barrier
	d.host.Barrier(&b)
	d.saved.Apply(b.Changes)
}
