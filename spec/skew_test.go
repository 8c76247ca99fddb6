package spec

import (
	"strings"
	"testing"
)

func TestLintWarnsOfASkewAsLongAsTheTimeout(t *testing.T) {
	for skew, want := range map[string]int{"4s": 0, "5s": 1} {
		s, err := Parse("ab", []byte("events: {a: ^a, b: ^b}\nexpect: a b\ntimeout: 5s\nskew: "+skew))
		if err != nil {
			t.Fatal(err)
		}
		if found := s.Lint(); len(found) != want || want > 0 && !strings.HasPrefix(found[0].Message, "skew is as long") {
			t.Errorf("with the skew %s lint finds %v", skew, found)
		}
	}
}
