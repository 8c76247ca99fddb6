package file

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestAmendedSnapshotsEqualWholeOnes(t *testing.T) {
	twelveParts := func() *log {
		l := newLog(&shared{}, "app.log", nil)
		l.registry.add(&l.peer)
		for i := range 12 {
			p := &part{}
			if i == 2 {
				p.standing = leftover
			}
			p.Fingerprint = []byte(strings.Repeat(fmt.Sprint("part ", i, "."), 30))
			l.parts.all = append(l.parts.all, p)
		}
		l.publish()
		return l
	}
	amended, whole := twelveParts(), twelveParts()
	var got, want []*snapshot
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		index, isSealed := rng.IntN(len(whole.parts.all)), rng.IntN(2) == 0
		if whole.parts.all[index].isLeftover() {
			continue
		}
		for _, l := range []*log{amended, whole} {
			l.reader.generations++
			l.parts.all[index].Offset++
			l.parts.all[index].Sealed = isSealed // which shortens its fingerprint
		}
		got, want = append(got, amended.publishOne(index)), append(want, whole.publish())
		for i, filed := range amended.registry.fingerprints {
			if other := whole.registry.fingerprints[i]; string(filed.fingerprint) != string(other.fingerprint) {
				t.Fatalf("the register has %q, and should have %q", filed.fingerprint, other.fingerprint)
			}
		}
	}
	// They are marshalled last, since later reading must not change them.
	for i := range got {
		a, errA := got[i].MarshalBinary()
		b, errB := want[i].MarshalBinary()
		if errA != nil || errB != nil || string(a) != string(b) {
			t.Fatalf("snapshot %d is %s, and should be %s (%v, %v)", i, a, b, errA, errB)
		}
	}
}
