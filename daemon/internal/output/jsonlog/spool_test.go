package jsonlog

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"riffle/daemon/internal/state/checkpoint"
)

// reader stands for whatever is behind standard output.
type reader struct {
	mu   sync.Mutex
	text bytes.Buffer
	// Each write first waits for open to be closed, and then for delay. It fails beyond room.
	open  chan struct{}
	delay time.Duration
	room  int
}

func newReader() *reader { return &reader{open: make(chan struct{}), room: 1 << 30} }

func (r *reader) Write(data []byte) (int, error) {
	<-r.open
	time.Sleep(r.delay)
	r.mu.Lock()
	defer r.mu.Unlock()
	n := min(len(data), r.room-r.text.Len())
	r.text.Write(data[:n])
	if n < len(data) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

const testLimit = 1 << 20

// inBubble runs a test on a virtual clock.
func inBubble(t *testing.T, test func(*testing.T, *reader, *spool)) {
	synctest.Test(t, func(t *testing.T) {
		r := newReader()
		s := newSpool(r, testLimit)
		defer s.close()
		test(t, r, s)
	})
}

// offer adds lines of a kilobyte, and returns those that were taken.
func offer(s *spool, count int) string {
	var taken strings.Builder
	for i := range count {
		line := fmt.Sprintf("{%1021d}\n", i)
		if s.add(0, []byte(line)) {
			taken.WriteString(line)
		}
	}
	return taken.String()
}

func TestAnUnreadOutputCostsOneWaitAndThenLinesAreDropped(t *testing.T) {
	inBubble(t, func(t *testing.T, r *reader, s *spool) {
		began := time.Now()
		taken := offer(s, 3000)
		if len(taken) != testLimit || time.Since(began) != patience {
			t.Errorf("%d bytes were taken in %v", len(taken), time.Since(began))
		}
		close(r.open)
		s.drain(nil)
		taken += offer(s, 3000)
		s.drain(nil)
		if r.text.String() != taken || len(taken) != testLimit+3000<<10 {
			t.Errorf("%d bytes were taken, and %d written", len(taken), r.text.Len())
		}
	})
}

func TestASlowReaderLosesNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, r *reader, s *spool) {
		r.delay = 20 * time.Millisecond // 200 KiB a second
		close(r.open)
		taken := offer(s, 5000)
		s.drain(r.open)
		if len(taken) != 5000<<10 || r.text.String() != taken {
			t.Errorf("%d bytes were taken, and %d written", len(taken), r.text.Len())
		}
	})
}

func TestASlowReaderDoesNotHoldUpAStopThatLosesNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, r *reader, s *spool) {
		r.delay = 30 * time.Millisecond // 133 KiB a second
		close(r.open)
		offer(s, 1024)
		s.save(0, new(checkpoint.Changes))
		began := time.Now()
		s.drain(r.open)
		if took := time.Since(began); took < longestStop || took > longestStop+patience || s.lines() == 0 {
			t.Errorf("%d lines are left after %v", s.lines(), took)
		}
		s.drain(nil)
	})
}

func TestALineThatAFullDiskToreIsWholeAfterARestart(t *testing.T) {
	inBubble(t, func(t *testing.T, r *reader, before *spool) {
		r.room = 2
		before.add(0, []byte("{123}\n"))
		var changes checkpoint.Changes
		before.save(0, &changes)
		close(r.open)
		before.drain(nil)
		before.save(0, &changes)
		saved := checkpoint.Memory{}
		saved.Apply(changes)

		out := bytes.NewBufferString(r.text.String())
		after := newSpool(out, testLimit)
		defer after.close()
		err := after.load(0, saved, time.Now())
		after.drain(nil)
		if err != nil || out.String() != "{1\n{123}\n" {
			t.Errorf("the file has %q, and the error is %v", out.String(), err)
		}
	})
}

func TestAFullDiskBreaksNoLine(t *testing.T) {
	inBubble(t, func(t *testing.T, r *reader, s *spool) {
		r.room = 100
		close(r.open)
		taken := offer(s, 2000)
		if _, err := s.trouble(time.Now()); err == nil || len(taken) != testLimit {
			t.Errorf("%d bytes were taken, with the error %v", len(taken), err)
		}
		r.mu.Lock()
		r.room = 1 << 30
		r.mu.Unlock()
		time.Sleep(2 * retryEvery)
		synctest.Wait()
		if r.text.String() != taken {
			t.Errorf("%d bytes were written", r.text.Len())
		}
	})
}

func TestUnwrittenLinesFollowTheirOwnersCheckpoint(t *testing.T) {
	inBubble(t, func(t *testing.T, r *reader, before *spool) {
		defer close(r.open)
		saved := checkpoint.Memory{}
		save := func(s *spool) {
			var changes checkpoint.Changes
			s.save(0, &changes)
			saved.Apply(changes)
		}
		before.add(0, []byte("<3>{1}\n"))
		before.add(1, []byte("{of another partition}\n"))
		save(before)
		before.add(0, []byte("{2}\n"))
		save(before)

		var out bytes.Buffer
		after := newSpool(&out, testLimit)
		defer after.close()
		if err := after.load(0, saved, time.Now()); err != nil {
			t.Fatal(err)
		}
		after.drain(nil)
		save(after)
		if out.String() != "{1}\n{2}\n" || len(saved) != 0 {
			t.Errorf("%q was written, and %q is still saved", out.String(), saved)
		}
	})
}

func TestTheStoredFormOfUnwrittenLines(t *testing.T) {
	var out bytes.Buffer
	s := newSpool(&out, testLimit)
	defer s.close()
	err := s.load(0, checkpoint.Memory{"output/18823a5c0e1f4b00": []byte("\x01{1}\n")}, time.Now())
	s.drain(nil)
	if err != nil || out.String() != "{1}\n" {
		t.Errorf("version 1 gave %q and the error %v", out.String(), err)
	}
	later := newSpool(io.Discard, testLimit)
	defer later.close()
	if later.load(0, checkpoint.Memory{"output/0": []byte("\x02")}, time.Now()) == nil {
		t.Error("a later version was taken")
	}
}

func TestSavingAnewTakesWhatWasStored(t *testing.T) {
	inBubble(t, func(t *testing.T, r *reader, s *spool) {
		defer close(r.open)
		s.add(0, []byte("{}\n"))
		var first, again checkpoint.Changes
		s.save(0, &first)
		s.saveAnew(0)
		s.save(0, &again)
		if len(first) != 1 || len(again) != 1 {
			t.Errorf("%d changes at first, and %d after that", len(first), len(again))
		}
	})
}
