package file

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
)

func TestHeadsFindWhatComparingAllDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	randomHead := func() []byte {
		head := make([]byte, rng.IntN(7))
		for i := range head {
			head[i] = "abc"[rng.IntN(3)]
		}
		return head
	}
	var logs []*log
	for i := range 30 {
		logs = append(logs, &log{path: fmt.Sprint(i)})
	}
	var index heads
	partsOf := map[*log][]record{}
	for range 3000 {
		changed := logs[rng.IntN(len(logs))]
		parts := make([]record, rng.IntN(4))
		for i := range parts {
			parts[i].Head = randomHead()
		}
		index.remove(changed, partsOf[changed])
		index.add(changed, parts)
		partsOf[changed] = parts

		head, want := randomHead(), map[*log]bool{}
		for l, parts := range partsOf {
			for i := range parts {
				if len(parts[i].Head) > 0 && beginAlike(parts[i].Head, head) {
					want[l] = true
				}
			}
		}
		if got := index.logsLike(head); !maps.Equal(got, want) {
			t.Fatalf("%q begins as %d logs do, and %d were found", head, len(want), len(got))
		}
	}
}
