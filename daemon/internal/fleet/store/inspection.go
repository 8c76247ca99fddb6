package store

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Landmark is a message that a partition has seen, to be looked for in the stream.
type Landmark struct {
	Sequence uint64
	// SeenUntil is in nanoseconds of the stream's time. If isExact, it is when that very message was stored.
	SeenUntil int64
	IsExact   bool
}

// Inspection is what a feed finds of the stream before it reads from it.
type Inspection struct {
	// Created tells the stream from an earlier one of its name.
	Created time.Time
	// First is the oldest message that it still has.
	First uint64
	// LastShared has the landmarks that were lost in a rollback, each with the last message that is still as it was.
	LastShared map[Landmark]uint64
}

func inspectStream(ctx context.Context, stream jetstream.Stream, landmarks []Landmark) (*Inspection, error) {
	info := stream.CachedInfo()
	found := &Inspection{Created: info.Created, First: info.State.FirstSeq, LastShared: map[Landmark]uint64{}}
	for _, l := range landmarks {
		isLost, err := l.isLostFrom(ctx, stream)
		if err != nil {
			return nil, err
		}
		if !isLost {
			continue
		}
		found.LastShared[l], err = l.lastStoredBefore(ctx, stream)
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// isLostFrom also finds a stream that has grown past the landmark's number again since its rollback.
func (l Landmark) isLostFrom(ctx context.Context, stream jetstream.Stream) (bool, error) {
	if l.Sequence > stream.CachedInfo().State.LastSeq {
		return true, nil
	}
	if !l.IsExact {
		return false, nil
	}
	m, err := stream.GetMsg(ctx, l.Sequence)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return false, nil // it has expired
	}
	if err != nil {
		return false, err
	}
	return m.Time.UnixNano() != l.SeenUntil, nil
}

// lastStoredBefore bisects the stream. A message that is missing counts as a later one, since reading too much does no harm.
func (l Landmark) lastStoredBefore(ctx context.Context, stream jetstream.Stream) (uint64, error) {
	state := stream.CachedInfo().State
	low, high := max(state.FirstSeq, 1)-1, min(state.LastSeq, l.Sequence)
	for low < high {
		middle := high - (high-low)/2
		m, err := stream.GetMsg(ctx, middle)
		switch {
		case err == nil && m.Time.UnixNano() <= l.SeenUntil:
			low = middle
		case err == nil || errors.Is(err, jetstream.ErrMsgNotFound):
			high = middle - 1
		default:
			return 0, err
		}
	}
	return low, nil
}
