package prefilter

import (
	"bytes"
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
	pick := func(from []int) int { return from[rng.IntN(len(from))] }
	for range 2000 {
		stride, literals := 1+rng.IntN(24), make([]string, 1+rng.IntN(20))
		for i := range literals {
			literals[i] = word(stride + Sample - 1 + rng.IntN(9))
		}
		lines := make([][]byte, 1+rng.IntN(3))
		for i := range lines {
			// The rare long line has more suspects than are confirmed at once.
			filling := []int{0, 0, 5, 20, 20, 20, 300 * stride}
			lines[i] = []byte(strings.Repeat("-", rng.IntN(3*stride)) + word(rng.IntN(1+pick(filling))) + literals[0] + word(rng.IntN(1+pick(filling))))
		}
		finds := New(literals, stride).Scan(lines, nil)
		if !slices.IsSortedFunc(finds, func(a, b Find) int { return int(a.Line - b.Line) }) {
			t.Fatalf("%v are out of order", finds)
		}
		for number, line := range lines {
			for i, literal := range literals {
				want := bytes.Contains(bytes.ToLower(line), []byte(strings.ToLower(literal)))
				if slices.Contains(finds, Find{int32(number), int32(i)}) != want {
					t.Fatalf("stride %d: %q in %q should be %t", stride, literal, line, want)
				}
			}
		}
	}
}
