package fleet

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// landmark is a message that a partition has seen, to be looked for in the stream.
type landmark struct {
	sequence uint64
	// seenUntil is in nanoseconds of the stream's time. If isExact, it is when that very message was stored.
	seenUntil int64
	isExact   bool
}

// inspection is what a feed finds of the stream before it reads from it.
type inspection struct {
	// created tells the stream from an earlier one of its name.
	created time.Time
	// first is the oldest message that it still has.
	first uint64
	// lastShared has the landmarks that were lost in a rollback, each with the last message that is still as it was.
	lastShared map[landmark]uint64
}

func inspectStream(ctx context.Context, stream jetstream.Stream, landmarks []landmark) (*inspection, error) {
	info := stream.CachedInfo()
	found := &inspection{created: info.Created, first: info.State.FirstSeq, lastShared: map[landmark]uint64{}}
	for _, l := range landmarks {
		isLost, err := l.isLostFrom(ctx, stream)
		if err != nil {
			return nil, err
		}
		if !isLost {
			continue
		}
		found.lastShared[l], err = l.lastStoredBefore(ctx, stream)
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// isLostFrom also finds a stream that has grown past the landmark's number again since its rollback.
func (l landmark) isLostFrom(ctx context.Context, stream jetstream.Stream) (bool, error) {
	if l.sequence > stream.CachedInfo().State.LastSeq {
		return true, nil
	}
	if !l.isExact {
		return false, nil
	}
	m, err := stream.GetMsg(ctx, l.sequence)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return false, nil // it has expired
	}
	if err != nil {
		return false, err
	}
	return m.Time.UnixNano() != l.seenUntil, nil
}

// lastStoredBefore bisects the stream. A message that is missing counts as a later one, since reading too much does no harm.
func (l landmark) lastStoredBefore(ctx context.Context, stream jetstream.Stream) (uint64, error) {
	state := stream.CachedInfo().State
	low, high := max(state.FirstSeq, 1)-1, min(state.LastSeq, l.sequence)
	for low < high {
		middle := high - (high-low)/2
		m, err := stream.GetMsg(ctx, middle)
		switch {
		case err == nil && m.Time.UnixNano() <= l.seenUntil:
			low = middle
		case err == nil || errors.Is(err, jetstream.ErrMsgNotFound):
			high = middle - 1
		default:
			return 0, err
		}
	}
	return low, nil
}
