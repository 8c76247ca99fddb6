package forward

import (
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
	"riffle/spec"
)

// Output is a spec's way into the fleet. It sends each item to the partitions
// that need it. Order and the wall clock are the workers' business.
type Output struct {
	*Outgoing
	id          message.SpecID
	partitioner *message.Partitioner
	// isOneLog says that the spec tells one log's gaps from another's.
	isOneLog bool
	// gapEvents are for every partition.
	gapEvents []bool
	board     *notice.Board
	record    order.Record
	// lastGap is the last gap, unless an event has come since. A thousand files may each report the same one.
	lastGap gap
	// touched has, for each clock, the partitions that have heard of it since it last
	// caught up. For a clock that is not here, that may be any partition.
	touched map[clockID][]bool
}

type gap struct {
	finishes  uint64
	at, until engine.Time
	// source is "" unless the spec tells one log's gaps from another's.
	source string
}

type clockID struct{ source, name string }

// NewOutput returns one that adds to o, and counts on the board what does not fit.
func NewOutput(o *Outgoing, s *spec.Spec, board *notice.Board) *Output {
	return &Output{
		Outgoing: o, id: message.IDOf(s), partitioner: message.NewPartitioner(s, len(o.drafts)),
		isOneLog: s.Rules.OneLog, gapEvents: order.GapEvents(s), board: board, touched: map[clockID][]bool{},
	}
}

// Take implements order.Output.
func (o *Output) Take(it *order.Item, _ order.Place) {
	switch it.Kind {
	case order.Event:
		o.takeEvent(it)
	case order.Gap:
		o.takeGap(it)
	case order.CaughtUp:
		o.takeCaughtUp(it)
	case order.Naming:
		if *it.Origin != origin.FromLabel(it.Clock.Source, true) {
			o.sendToAll(it)
		}
	default:
		o.sendToAll(it)
	}
}

func (o *Output) takeGap(it *order.Item) {
	sent := *it
	if !o.isOneLog {
		sent.Clock.Source = "" // it stands for other logs' gaps too, even at a worker that has been given one_log
	}
	this := gap{finishes: o.finishes + 1, at: it.Place.At, until: it.Time, source: sent.Clock.Source}
	if this != o.lastGap {
		o.lastGap = this
		o.sendToAll(&sent)
	}
}

func (o *Output) takeEvent(it *order.Item) {
	e := *it.Event
	e.Origin ^= o.Member
	sent := *it
	sent.Event = &e
	if sent.Log.ID != 0 {
		sent.Log.ID ^= o.Member << 1 // its last bit stays set
	}

	o.lastGap = gap{}
	if o.gapEvents[e.Number] {
		delete(o.touched, clockID{it.Clock.Source, it.Clock.Name})
		o.sendToAll(&sent)
		return
	}
	partition := o.partitioner.PartitionOf(e.Key)
	if partitions := o.touched[clockID{it.Clock.Source, it.Clock.Name}]; partitions != nil {
		partitions[partition] = true
	}
	o.send(partition, &sent)
}

func (o *Output) takeCaughtUp(it *order.Item) {
	// Files come and go for ever, and forgetting a clock costs only a few entries.
	const mostClocks = 10_000
	id := clockID{it.Clock.Source, it.Clock.Name}
	if o.touched[id] == nil {
		if len(o.touched) == mostClocks {
			clear(o.touched)
		}
		o.touched[id] = make([]bool, len(o.drafts))
		o.sendToAll(it)
		return
	}
	for partition, isTouched := range o.touched[id] {
		if isTouched {
			o.send(partition, it)
		}
	}
	clear(o.touched[id])
}

func (o *Output) sendToAll(it *order.Item) {
	for partition := range o.drafts {
		o.send(partition, it)
	}
}

func (o *Output) send(partition int, it *order.Item) {
	it.Encode(&o.record)
	outcome := o.Add(partition, o.id, &o.record, it.Place.At)
	if outcome != whole {
		subject := notice.Subject{Reason: outcome.reason(), Spec: o.id.Name}
		o.board.Add(subject, 1, readable.Place(o.record.Event.Source, o.record.Event.Line))
	}
}
