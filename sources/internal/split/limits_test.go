package split

import (
	"bytes"
	"regexp"
	"testing"
	"time"

	"riffle/sources"
)

func TestAnEndlessLineOrRecordIsHeldUpToMaxLine(t *testing.T) {
	const maxLine = 1 << 20
	text := bytes.Repeat([]byte(" "), 64<<10)
	for name, piece := range map[string][]byte{"line": text, "record": append(bytes.Clone(text), '\n')} {
		var s Splitter
		var j Joiner
		for range 8 * maxLine / len(piece) {
			var b sources.Batch
			s.Split(&b, piece, maxLine)
			j.Join(&b, Rules{MaxLine: maxLine, Multiline: regexp.MustCompile(`^\S`)}, time.Time{})
		}
		if held := cap(s.Carry) + cap(j.Open[0].Text); held < maxLine || held > 2*maxLine {
			t.Errorf("%d bytes of an endless %s are held", held, name)
		}
	}
}

func TestFewRecordsWaitForAContainersOtherOutput(t *testing.T) {
	rules := Rules{MaxLine: 100, Container: true, Multiline: regexp.MustCompile(`^\S`)}
	var j Joiner
	most := 0
	output := "stderr"
	for i := range 300 {
		b := sources.Batch{First: int64(i + 1), Lines: [][]byte{[]byte("2026-03-01T10:00:00Z " + output + " F text")}}
		j.Join(&b, rules, time.Time{})
		most = max(most, len(j.Done))
		output = "stdout"
	}
	if most != 100 {
		t.Errorf("%d records waited", most)
	}
}
