package work

import (
	"math/rand/v2"
	"slices"
	"testing"

	"riffle/daemon/internal/fleet/message"
)

// Whichever members are needed when, and however often the partition moves, each message is taken once and each member's in order.
func TestOffsetsLoseAndRepeatNoMessage(t *testing.T) {
	const members, length = 4, 200
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		senders, want, got := make([]uint64, length+1), make([][]uint64, members), make([][]uint64, members)
		for sequence := uint64(1); sequence <= length; sequence++ {
			member := rng.Uint64N(members)
			senders[sequence] = member
			want[member] = append(want[member], sequence)
		}
		b, needed := savedOffsets{}.restore(), uint64(0)
		isNeeded := func(member uint64) bool { return needed>>member&1 == 1 }
		for b.head.Sequence < length || b.hasDeferred() {
			needed = rng.Uint64()
			if rng.IntN(4) == 0 {
				b = b.save().restore()
			}
			// Another partition may need the feed to go back further.
			b.seek(max(1, b.next(isNeeded)-min(b.next(isNeeded), rng.Uint64N(5))), isNeeded)
			for end := min(length, b.fed+rng.Uint64N(30)); b.fed < end; {
				sequence := b.fed + 1
				switch member := senders[sequence]; {
				case !b.mayBeDue(sequence) || !b.isDue(member, sequence):
				case isNeeded(member) && rng.IntN(20) > 0:
					got[member] = append(got[member], sequence)
				default:
					b.park(member, sequence)
				}
				b.pass(message.Mark{Sequence: sequence})
			}
		}
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("with the seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestOffsetsFollowAStreamThatLosesEitherEnd(t *testing.T) {
	b := savedOffsets{Position: 10, Head: message.Mark{Sequence: 50}, Deferred: map[uint64]uint64{7: 10}}.restore()
	if b.skipTo(10) || !b.skipTo(20) || b.save().Position != 20 {
		t.Errorf("after the oldest have expired: %+v", b)
	}
	b.rewindTo(15)
	if saved := b.save(); saved.Head.Sequence != 15 || saved.Deferred[7] != 15 {
		t.Errorf("after a rollback: %+v", saved)
	}
}
