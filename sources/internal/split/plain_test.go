package split

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"riffle/sources"
)

func TestChunksGiveTheSameLinesAsSplitAny(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for round := range 1500 {
		longest := []int{1, 3, 40, 300, 3 * chunkBytes}[round%5]
		var text []byte
		for len(text) < 4*chunkBytes {
			for range rng.IntN(longest) {
				text = append(text, byte(' '+rng.IntN(0xe0)))
			}
			text = append(text, '\n')
		}
		for range rng.IntN(3) {
			odd := []string{"\x00", "\r\n", "\x1b[0m", string(rune(rng.IntN(' ')))}
			copy(text[rng.IntN(len(text)):], odd[rng.IntN(len(odd))])
		}
		text = text[:len(text)-rng.IntN(100)]
		maxLine := []int{290, 1 << 20}[rng.IntN(2)]
		start := Splitter{Encoding: asBytes, Line: 7}
		if rng.IntN(2) == 0 {
			start.Carry = []byte("begun")
		}

		got, want := sources.Batch{}, sources.Batch{First: 8, Lines: [][]byte{}}
		quick, slow := start, start
		slow.Carry = bytes.Clone(start.Carry)
		quick.Split(&got, bytes.Clone(text), maxLine)
		slow.splitAny(&want, text, maxLine)
		if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(quick, slow) {
			t.Fatalf("round %d: %d lines and %+v, where splitAny has %d and %+v", round, len(got.Lines), quick, len(want.Lines), slow)
		}
	}
}

func TestOnlyThreeBytesMakeAChunkUntidy(t *testing.T) {
	if !hasVectors {
		t.Skip("this processor does not split by chunks")
	}
	for b := range 256 {
		chunk := [chunkBytes]byte(bytes.Repeat([]byte("x"), chunkBytes))
		chunk[b*8+b%8] = byte(b)
		_, isPlain := findLineEnds(&chunk, new(lineEnds))
		if want := b != 0 && b != escape && b != '\r'; isPlain != want {
			t.Errorf("with %#x: plain is %t", b, isPlain)
		}
	}
}

func BenchmarkSplit(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	var text []byte
	for range 1000 {
		text = append(text, strings.Repeat("x", 90+rng.IntN(50))+"\n"...)
	}
	s := Splitter{Encoding: asBytes}
	for name, split := range map[string]func(*sources.Batch, []byte, int){"Split": s.Split, "splitAny": s.splitAny} {
		b.Run(name, func(b *testing.B) {
			var batch sources.Batch
			for b.Loop() {
				batch.Lines = batch.Lines[:0]
				split(&batch, text, 1<<20)
			}
		})
	}
}
