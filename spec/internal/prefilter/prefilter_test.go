package prefilter

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestFindsExactlyTheLiteralsThatAreThere(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	word := func(n int) string {
		b := make([]byte, n)
		for i := range b {
			b[i] = "abAB"[rng.IntN(4)]
		}
		return string(b)
	}
	for range 3000 {
		stride, literals := 1+rng.IntN(24), make([]string, 1+rng.IntN(20))
		for i := range literals {
			literals[i] = word(stride + Sample - 1 + rng.IntN(9))
		}
		line := strings.Repeat("-", rng.IntN(3*stride)) + word(rng.IntN(3)*rng.IntN(10)) + literals[0] + word(rng.IntN(3)*rng.IntN(10))
		found := New(literals, stride).Scan([]byte(line), nil)
		for i, literal := range literals {
			if want := strings.Contains(strings.ToLower(line), strings.ToLower(literal)); slices.Contains(found, int32(i)) != want {
				t.Fatalf("stride %d: %q in %q should be %t", stride, literal, line, want)
			}
		}
	}
}
