package work

import (
	"time"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/spec"
)

const (
	// A partition that only hears of progress saves its place in the stream this often.
	saveIdleEvery = 30 * time.Second
	// maxHeldInAll is shared among a spec's partitions.
	maxHeldInAll, leastHeld = 2 << 30, 16 << 20
)

// savedState is what a partition knows of the events stream and of the forwarders. It is stored.
type savedState struct {
	savedOffsets
	// Stream is when the stream that the offsets are in was created.
	Stream time.Time `json:"stream,omitzero"`
	members.Membership
}

// ownership is how long a worker will go on having a partition.
//
//	kept → leaving ⇄ left
type ownership uint8

const (
	kept ownership = iota
	// leaving is no longer judged, and waits for its last barrier.
	leaving
	// left waits for that barrier to be committed. It keeps its keys until then, to save them anew after a rollback.
	left
)

// partition judges one share of the keys.
type partition struct {
	*common
	number int
	lease  *store.Lease
	savedState
	offsets offsets
	judges  *judge.Set
	merger  members.Merger
	saver   *checkpoint.Checkpointer
	// gathered is the size of the saver's last barrier.
	gathered  int
	ownership ownership
	// changed says that the savedState must be saved even if no judge has changed.
	changed bool
	saved   time.Time
}

func newPartition(w *common, number int, l *store.Lease) *partition {
	p := &partition{common: w, number: number, lease: l, savedState: savedState{Membership: members.NewMembership()}}
	p.judges = w.env.Budget.NewSet(w.env.Board, func(v *violation.Violation) { w.env.Report(number, v) })
	p.judges.IsInFleet = true
	p.judges.Owns = p.owns
	p.judges.Listener = w.env.Listener()
	p.merger = members.Merger{Membership: &p.Membership, Silence: w.config.Fleet.Silence, Founding: w.config.Fleet.Founding, Retention: w.config.Fleet.Retention}
	p.saver = p.newSaver()
	return p
}

func (p *partition) newSaver() *checkpoint.Checkpointer {
	commit := func(c checkpoint.Changes) error { return p.lease.Commit(p.ctx, c) }
	return checkpoint.NewCheckpointer(time.Now(), checkpoint.Every, p.env.Wake, commit)
}

// saveAnew is for a checkpoint that NATS may have lost. The partition's memory is newer than
// anything that is left, so it replaces that. No commit may be under way.
func (p *partition) saveAnew() {
	p.saver = p.newSaver()
	p.lease.StartAfresh()
	p.saveJudgesAnew()
	p.env.SaveAnew(p.number)
	p.changed = true
}

func (p *partition) saveJudgesAnew() {
	for _, j := range p.judges.Judges {
		j.SaveAnew()
	}
}

func (p *partition) load(saved checkpoint.Reader) ([]judge.Change, error) {
	resumed, err := checkpoint.GetJSON(saved, store.LastKey, &p.savedState)
	if err != nil {
		return nil, err
	}
	p.offsets = p.restore()
	changes, err := p.judges.Load(p.config.Specs, saved)
	if err != nil {
		return nil, err
	}
	if !resumed {
		changes = nil
	}
	p.arrange(changes)
	p.markDeferred()
	return changes, p.env.Load(p.number, saved)
}

// arrange follows a change of the judges.
func (p *partition) arrange(changes []judge.Change) {
	inputs := p.judges.Inputs()
	for _, input := range inputs {
		input.MaxHeld = p.maxHeld
	}
	p.merger.SetRoutes(inputs)
	p.judges.OpenWindows(changes, p.Now)
	p.changed = true
}

func (p *partition) owns(s *spec.Spec, key []byte) bool {
	return message.NewPartitioner(s, p.config.Fleet.Partitions).PartitionOf(key) == p.number
}

func (p *partition) gather(b *checkpoint.Barrier) {
	before := len(b.Changes)
	p.judges.DeleteRemoved(b)
	for _, j := range p.judges.Judges {
		j.SavesForFirstRelease = p.hasFirstRelease
		j.Input.Barrier(b)
	}
	p.env.Save(p.number, &b.Changes)
	if len(b.Changes) > before || p.changed || time.Since(p.saved) > saveIdleEvery {
		p.savedOffsets = p.offsets.save()
		checkpoint.PutJSON(&b.Changes, store.LastKey, p.savedState)
		p.changed, p.saved = false, time.Now()
	}
}
