package input

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"
	"testing"
	"time"

	"riffle/spec"
)

func TestSpoolLimit(t *testing.T) {
	s := spool{size: maxSpool - 1}
	defer s.close()
	if _, err := s.Write([]byte("a")); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Write([]byte("b")); !errors.Is(err, errSpoolFull) {
		t.Errorf("a write beyond the limit gives %v", err)
	}
}

func TestQuietPipeIsNotWaitedFor(t *testing.T) {
	r, w := io.Pipe()
	peeked := make(chan struct{})
	go func() {
		_, _ = io.WriteString(w, "first\n")
		<-peeked
		_, _ = io.WriteString(w, "second\n")
		_ = w.Close()
	}()
	head, whole := peek(r)
	close(peeked)
	if all, err := io.ReadAll(whole); string(head) != "first\n" || string(all) != "first\nsecond\n" {
		t.Errorf("the head is %q, and the whole %q, %v", head, all, err)
	}
}

func TestDaterLimit(t *testing.T) {
	s, err := spec.Parse("s", []byte(anyLine))
	if err != nil {
		t.Fatal(err)
	}
	fs := Files{options: Options{Specs: slices.Repeat([]*spec.Spec{s}, 1000)}}
	if got := len(fs.allDaters()); got != maxDaters+1 {
		t.Errorf("1,000 specs make %d daters", got)
	}
}

func TestOpenQuoteIsGivenUp(t *testing.T) {
	s, err := spec.Parse("s", []byte("format: csv\nevents: {open: {where: {msg: open}}}"))
	if err != nil {
		t.Fatal(err)
	}
	r := (&dater{spec: s, matcher: spec.NewMatcher(s)}).begin(time.Time{})
	if r.take([]byte(`1,"open`)) != unfinished || r.take(bytes.Repeat([]byte("x"), headBytes)) == unfinished {
		t.Error("an open quote does not hold a row up to the limit, and no further")
	}
}

func TestWatchedKeysLimit(t *testing.T) {
	o := order{keys: map[uint64]bool{}}
	hits := make([]spec.Hit, 2*watchedKeys)
	for i := range hits {
		hits[i].Key = strconv.AppendInt(nil, int64(i), 10)
	}
	o.watch(nil, hits)
	if o.groups != watchedKeys || o.keys != nil {
		t.Errorf("%d keys were watched, and %d are kept", o.groups, len(o.keys))
	}
}
