package pack

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestEveryLineComesBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	line := func() []byte {
		text := make([]byte, rng.IntN(1<<rng.IntN(12)))
		for i := range text {
			text[i] = byte(rng.IntN(3))
		}
		return text
	}
	for range 2000 {
		first := line()
		sample := NewSample(first)
		for _, text := range [][]byte{first, line(), append(line(), first...)} {
			if got := sample.Unpack(nil, sample.Pack(nil, text)); !bytes.Equal(got, text) {
				t.Fatalf("by %q, %q became %q", first, text, got)
			}
		}
	}
}

func TestLikeLinesShrink(t *testing.T) {
	sample := NewSample([]byte("2026-01-01T00:00:00.000Z INFO [worker-1] order=5f1e9c2ab3d47e60 order received customer=7 items=3 channel=web"))
	line := []byte("2026-01-01T00:07:31.250Z INFO [worker-23] order=c08d17f4a9e2b635 order received customer=81234 items=3 channel=web")
	if packed := sample.Pack(nil, line); len(packed) > len(line)/2 {
		t.Errorf("%d bytes became %d", len(line), len(packed))
	}
}
