package merge_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// noon is the wall clock at the start of every test.
var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// rig is a merger with one source and a real judge, on a virtual clock.
type rig struct {
	*testing.T
	now     time.Time
	spec    *spec.Spec
	board   *notice.Board
	merger  *merge.Merger
	route   *merge.Route
	source  *merge.Source
	judge   *judge.Judge
	logs    map[string]*log
	found   []string
	surveys int
}

type mode bool

const live, finished mode = true, false

// newRig has the spec "a b" with more keys of YAML. Its logs have been read to their ends.
func newRig(t *testing.T, m mode, more string, names ...string) *rig {
	return newRigOf(t, m, "prefix: 'k=(?P<k>\\w+) '\nkey: k\nevents: {a: ^a, b: ^b}\nexpect: a b\ntime: {zone: UTC}\n"+more, names...)
}

func newRigOf(t *testing.T, m mode, text string, names ...string) *rig {
	s, err := spec.Parse("ab", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{T: t, now: noon, spec: s, board: notice.NewBoard(zap.NewNop()), logs: map[string]*log{}}
	r.start(m, nil, names)
	if m == live {
		for _, name := range names {
			r.logs[name].write()
		}
	}
	return r
}

func (r *rig) start(m mode, saved checkpoint.Memory, names []string) {
	r.judge = judge.New(r.spec, r.board, func(v *violation.Violation) { r.found = append(r.found, v.Kind+" "+v.Key["k"]) })
	if _, err := r.judge.Load(saved); err != nil {
		r.Fatal(err)
	}
	r.merger = merge.NewMerger(merge.Options{Live: bool(m), Board: r.board})
	r.route = r.merger.NewRoute(r.spec, r.judge.Input)
	r.merger.SetRoutes([]*merge.Route{r.route})
	r.source = r.merger.NewSource()
	r.source.SetRoutes([]*merge.Route{r.route}, r.now)
	r.source.SetPhase(merge.Running, r.now, r.now)
	for _, name := range names {
		r.open(name)
	}
}

func (r *rig) open(name string) *log {
	l := &log{rig: r, name: name}
	l.stream = r.source.NewStream(name, l, r.now)
	l.update(merge.Report{IsRead: true, IsExpected: true})
	r.logs[name] = l
	return l
}

// restart goes on from a checkpoint after some downtime. The logs have yet to say anything.
func (r *rig) restart(downtime time.Duration, names ...string) {
	var b checkpoint.Barrier
	r.merger.Barrier(&b)
	for _, name := range names {
		checkpoint.PutJSON(&b.Changes, name, r.logs[name].stream.State())
	}
	saved, anchor := checkpoint.Memory{}, r.route.Anchor()
	saved.Apply(b.Changes)
	r.now = r.now.Add(downtime)
	r.start(live, saved, names)
	r.route.Restore(anchor)
	for _, name := range names {
		var state merge.StreamState
		if _, err := checkpoint.GetJSON(saved, name, &state); err != nil {
			r.Fatal("the stream cannot be restored:", err)
		}
		r.logs[name].stream.Restore(state, r.now)
	}
}

func (r *rig) step() {
	r.merger.Begin(r.now)
	for r.merger.Admit(r.now) {
	}
	r.merger.Settle(r.now)
}

// wait lets time pass, with a step whenever the merger wants one.
func (r *rig) wait(d time.Duration) {
	end := r.now.Add(d)
	for r.step(); !r.merger.Next().IsZero() && r.merger.Next().Before(end); r.step() {
		r.now = r.merger.Next()
	}
	r.now = end
	r.step()
}

// finish ends the logs, as check does.
func (r *rig) finish() {
	for _, l := range r.logs {
		l.update(merge.Report{IsClosed: true})
	}
	r.step()
	r.judge.Finish(r.route.Counts.Last, false)
}

// expect takes the violations so far, each as "KIND KEY".
func (r *rig) expect(want ...string) {
	r.Helper()
	if got := strings.Join(r.found, ", "); got != strings.Join(want, ", ") {
		r.Fatalf("at %s got %q, want %q", r.now.Format(time.TimeOnly), got, want)
	}
}

// notices takes each as "REASON COUNT FIRST".
func (r *rig) notices(want ...string) {
	r.Helper()
	var got []string
	for _, e := range r.board.Entries() {
		got = append(got, fmt.Sprint(e.Reason, " ", e.Count, " ", e.First))
	}
	if strings.Join(got, ", ") != strings.Join(want, ", ") {
		r.Fatalf("got the notices %q, want %q", got, want)
	}
}

// off returns a line that is dated now, by a clock that is off by d.
func (r *rig) off(d time.Duration, message string) string {
	return r.now.Add(d).Format(time.RFC3339Nano) + " " + message
}

// at returns a line that is dated at a time of noon's day.
func at(clock, message string) string { return "2026-03-01T" + clock + "Z " + message }

// nothingOfNote is enough lines for those before them to be admitted from a backlog.
var nothingOfNote = slices.Repeat([]string{"nothing"}, timeline.LinesAhead)

type log struct {
	*rig
	name   string
	stream *merge.Stream
	lines  int64
}

func (l *log) update(report merge.Report) { l.stream.Update(report, l.now) }

func (l *log) batch(lines []string) *merge.Batch {
	b := &merge.Batch{Taken: l.now, Sent: l.now}
	b.Name, b.First, b.Written = l.name, l.lines+1, l.now
	for _, line := range lines {
		b.Lines = append(b.Lines, []byte(line))
	}
	l.lines += int64(len(lines))
	spec.NewMatcher(l.spec).Match(spec.Input{Source: l.name, Lines: b.Lines}, &b.Result)
	return b
}

func (l *log) send(b *merge.Batch) {
	l.stream.Push(b, l.now)
	l.update(merge.Report{IsRead: true, CanResume: true})
	l.step()
}

// write sends lines that are the log's last so far.
func (l *log) write(lines ...string) { l.send(l.batch(lines)) }

// backlog sends lines that have more behind them.
func (l *log) backlog(lines ...string) {
	b := l.batch(lines)
	b.More = true
	l.send(b)
}

// gap sends the log's last lines so far, after a gap.
func (l *log) gap(lines ...string) {
	b := l.batch(lines)
	b.Gap = "lines were lost"
	l.send(b)
}

func (l *log) Admitted(*merge.Batch) {}
func (l *log) ReadAhead(bool)        {}
func (l *log) Abandoned()            {}
func (l *log) Retired()              {}

func timeOf(t time.Time) engine.Time { return engine.Time(t.UnixNano()) }

// event is for tests that do without the merger. It is written now, and dated by a clock that is off by d.
func (r *rig) event(source string, d time.Duration, message string) *order.Item {
	l := log{rig: r, name: source}
	e := l.batch([]string{message}).Result.Specs[0].Hits[0].Event
	e.At = timeOf(r.now.Add(d))
	return &order.Item{Kind: order.Event, Place: order.Place{At: e.At}, Event: &e, Clock: engine.LogClock{Source: source}, Wall: r.now}
}
