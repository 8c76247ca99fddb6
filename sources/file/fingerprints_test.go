package file

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"riffle/sources/file/internal/content"
)

func TestFingerprintsFindWhatComparingAllDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	randomFingerprint := func() []byte {
		fingerprint := make([]byte, rng.IntN(7))
		for i := range fingerprint {
			fingerprint[i] = "abc"[rng.IntN(3)]
		}
		return fingerprint
	}
	var logs []*peer
	for i := range 30 {
		logs = append(logs, &peer{path: fmt.Sprint(i)})
	}
	var index fingerprints
	partsOf := map[*peer][]record{}
	for range 3000 {
		changed := logs[rng.IntN(len(logs))]
		parts := make([]record, rng.IntN(4))
		for i := range parts {
			parts[i].Fingerprint = randomFingerprint()
		}
		index.remove(changed, partsOf[changed])
		index.add(changed, parts)
		partsOf[changed] = parts

		fingerprint, want := randomFingerprint(), map[*peer]bool{}
		for l, parts := range partsOf {
			for i := range parts {
				if len(parts[i].Fingerprint) > 0 && content.BeginAlike(parts[i].Fingerprint, fingerprint) {
					want[l] = true
				}
			}
		}
		if got := index.logsLike(fingerprint); !maps.Equal(got, want) {
			t.Fatalf("%q begins as %d logs do, and %d were found", fingerprint, len(want), len(got))
		}
	}
}
