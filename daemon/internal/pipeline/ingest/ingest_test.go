package ingest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/sources"
	"riffle/spec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// script is a source that sends each of its lines as a batch, from its saved position on.
type script struct {
	lines []string
	// failAt is the index of a line before which it fails once, or zero.
	failAt int
}

func (s *script) Run(ctx context.Context, sink sources.Sink) error {
	next := 0
	if position := sink.Saved().Positions["log"]; position != nil {
		next = len(position)
	}
	stream := sink.Open("log")
	sink.Ready()
	for ; next < len(s.lines); next++ {
		if next == s.failAt && next > 0 {
			s.failAt = 0
			panic("a fault in the plugin")
		}
		b, err := stream.Batch(ctx)
		if err != nil {
			return err
		}
		b.Lines, b.First = append(b.Lines, []byte(s.lines[next])), int64(next+1)
		b.More, b.Position = next+1 < len(s.lines), sources.Bytes(strings.Repeat("+", next+1))
		stream.Send(b)
	}
	return nil
}

type bench struct {
	*testing.T
	*Pipeline
	judges *judge.Set
	found  []string
}

func newBench(t *testing.T) *bench {
	b, board := &bench{T: t}, notice.NewBoard(zap.NewNop())
	b.Pipeline = New(Options{Options: merge.Options{Live: true, Board: board}, Wake: wakeup.New(), Logger: zap.NewNop()})
	b.judges = judge.NewSet(board, func(v *violation.Violation) { b.found = append(b.found, fmt.Sprint(v.Spec, ":", v.Line)) })
	t.Cleanup(b.Stop)
	return b
}

// configure has a spec for each word, to which a line with that word is a violation.
func (b *bench) configure(in Input, words ...string) {
	var specs []*spec.Spec
	for _, word := range words {
		s, err := spec.Parse(word, fmt.Appendf(nil, "events: {e: %s}\nexpect: eps\nafter_violation: restart", word))
		if err != nil {
			b.Fatal(err)
		}
		specs = append(specs, s)
	}
	b.configureSpecs(in, specs...)
}

func (b *bench) configureSpecs(in Input, specs ...*spec.Spec) {
	if _, err := b.judges.Replace(specs); err != nil {
		b.Fatal(err)
	}
	var routes []Route
	for _, j := range b.judges.Judges {
		routes = append(routes, Route{j.Spec, j.Input})
	}
	b.Configure(routes, []Input{in})
}

func (b *bench) pumpUntil(isDone func() bool) {
	b.Helper()
	for b.Pump(); !isDone(); b.Pump() {
		select {
		case <-b.Wake:
		case <-time.After(time.Minute):
			b.Fatal("the pipeline is never woken")
		}
	}
}

func (b *bench) expect(want ...string) {
	b.Helper()
	b.pumpUntil(b.Done)
	if !slices.Equal(b.found, want) {
		b.Fatalf("got %q, want %q", b.found, want)
	}
}

func TestASourceThatPanicsGoesOnFromWhatItSent(t *testing.T) {
	b := newBench(t)
	b.configure(Input{Source: &script{lines: []string{"x", "x", "x"}, failAt: 2}}, "x")
	b.expect("x:1", "x:2", "x:3")
}

func TestBatchesThatWaitAreMatchedAgainAfterAReload(t *testing.T) {
	b, in := newBench(t), Input{Source: &script{lines: []string{"x", "y"}}}
	b.SetPaused(true)
	b.configure(in, "x")
	b.pumpUntil(func() bool { return b.Sources()[0].State == "ended" })
	b.configure(in, "y", "z")
	b.SetPaused(false)
	b.expect("y:2")
}

func TestPositionsOutlastARestartAndOtherOptions(t *testing.T) {
	first, saved := newBench(t), checkpoint.Memory{}
	first.configure(Input{Type: "script", Digest: "1", Source: &script{lines: []string{"x", "x"}}}, "x")
	first.expect("x:1", "x:2")
	var barrier, idle checkpoint.Barrier
	first.Barrier(&barrier)
	saved.Apply(barrier.Changes)
	first.Barrier(&idle)
	if len(idle.Changes) > 0 {
		t.Errorf("%d values are saved although nothing changed", len(idle.Changes))
	}

	second := newBench(t)
	if resumed, err := second.Load(saved); !resumed || err != nil {
		t.Fatal(resumed, err)
	}
	second.configure(Input{Type: "script", Digest: "2", Source: &script{lines: []string{"x", "x", "x"}}}, "x")
	second.expect("x:3")
}

func TestACSVHeaderOutlastsARestart(t *testing.T) {
	s, err := spec.Parse("csv", []byte("format: csv\nkey: id\nevents: {e: {where: {step: bad}}}\nexpect: eps"))
	if err != nil {
		t.Fatal(err)
	}
	lines := []string{"step;id", "bad;1", "good;2", "bad;3"}
	first, saved := newBench(t), checkpoint.Memory{}
	first.configureSpecs(Input{Type: "script", Source: &script{lines: lines[:2]}}, s)
	first.expect("csv:2")
	var barrier checkpoint.Barrier
	first.Barrier(&barrier)
	saved.Apply(barrier.Changes)

	second := newBench(t)
	if _, err := second.Load(saved); err != nil {
		t.Fatal(err)
	}
	second.configureSpecs(Input{Type: "script", Source: &script{lines: lines}}, s)
	second.expect("csv:4")
}

func TestStopTakesWhatWasSent(t *testing.T) {
	b := newBench(t)
	b.SetPaused(true)
	b.configure(Input{Source: &script{lines: []string{"x", "x"}}}, "x")
	b.pumpUntil(func() bool { return b.Sources()[0].State == "ended" })
	b.Stop()
	b.expect("x:1", "x:2")
}

type broken struct{}

func (broken) Run(context.Context, sources.Sink) error { return errors.New("no such thing") }

func TestSourcesOfWhichNoneOpensAreAnError(t *testing.T) {
	b := newBench(t)
	b.configure(Input{Source: broken{}}, "x")
	b.pumpUntil(b.Ready)
	if err := b.Err(); err == nil || b.Sources()[0].State != "failed" {
		t.Errorf("got %v, and %+v", err, b.Sources())
	}
}

func TestAReloadRenamesASourceThatReadsOn(t *testing.T) {
	b := newBench(t)
	for _, name := range []string{"before", "after"} {
		b.Configure(nil, []Input{{Name: name, Type: "broken", Digest: "same", Source: broken{}}})
		if got := b.Sources()[0].Name; got != name {
			t.Errorf("got %s, want %s", got, name)
		}
	}
}
