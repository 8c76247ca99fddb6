// Package check judges finished logs, for the commands check, test and explain.
package check

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/offline/input"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/ingest"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/sources"
	"riffle/sources/lines"
	"riffle/spec"
)

// Log is one input.
type Log = input.Log

// Job is what to judge. Its functions are all called on Run's goroutine.
type Job struct {
	Specs []*spec.Spec
	// Logs are merged by time. Of lines with the same time, an earlier log's come first.
	Logs    []Log
	Format  lines.Format
	Partial bool
	// Live is for logs that are still being written, whose deadlines pass with the wall clock.
	Live bool
	// MaxMemory is for all the specs together.
	MaxMemory memory.Limit
	Report    func(*violation.Violation)
	// FileNotices, if not nil, has what was found in opening the logs, and is told of their order and encoding.
	FileNotices *notice.Board

	// Rest, if not nil, is called between batches. An error ends the job.
	Rest func() error
	// Inspect and Judged, if not nil, see each batch's matches and each event once it is judged.
	Inspect func(*spec.Spec, *sources.Batch, *spec.Matches)
	Judged  func(*judge.Judge, *engine.Event)
	// Gap, if not nil, sees each event that says that lines are missing, and Copy each that dedupe leaves out.
	Gap, Copy func(*engine.Event)
	// Onlooker may be nil.
	Onlooker Onlooker
}

// Onlooker hears more of a job's keys than Report does, and changes nothing. Of an event,
// it hears before Judged does.
type Onlooker interface {
	// Violated follows Report, and found has the key as Judged has it.
	Violated(s *spec.Spec, found *engine.Violation, v *violation.Violation)
	// Recovered is for a key that timed out, and has gone on after all.
	Recovered(*spec.Spec, *overdue.Recovery)
	// Board is for notices that only concern the onlooker.
	Board() *notice.Board
}

// Result is what a job came across.
type Result struct {
	Lines   uint64
	Specs   []SpecResult
	Notices []notice.Entry
	// Errors are logs that could not be read to their end, or why the job ended early.
	Errors []error

	live, partial bool
}

// SpecResult is one spec's share of a Result.
type SpecResult struct {
	Spec *spec.Spec
	merge.Counts
	Violations uint64
	// Pending counts the keys that still waited for an event at the end of a partial log.
	Pending int
	keys    distinct
	coverage
	starts startFinder
}

// Keys is the number of different keys, and whether that is exact.
func (r *SpecResult) Keys() (n uint64, exact bool) { return r.keys.count() }

// Run judges the logs.
func Run(ctx context.Context, job Job) *Result {
	board := notice.NewBoard(zap.NewNop())
	wake := wakeup.New()
	source := &logs{Job: &job}
	fileNotices := cmp.Or(job.FileNotices, notice.NewBoard(zap.NewNop()))
	files := input.NewWatcher(job.Specs, fileNotices)
	result := &Result{Specs: make([]SpecResult, len(job.Specs)), live: job.Live, partial: job.Partial}
	judges := make([]*judge.Judge, len(job.Specs))
	routes := make([]ingest.Route, len(job.Specs))
	results := make(map[*spec.Spec]*SpecResult, len(job.Specs))
	var budget judge.Budget
	budget.SetLimit(job.MaxMemory, len(job.Specs))
	for i, s := range job.Specs {
		result.Specs[i].Spec = s
		results[s] = &result.Specs[i]
		judges[i] = job.newJudge(&result.Specs[i], &budget, board, files)
		routes[i] = ingest.Route{Spec: s, Output: judges[i].Input}
	}
	inspect := func(s *spec.Spec, b *sources.Batch, m *spec.Matches) {
		results[s].add(b, m)
		results[s].starts.add(b, m)
		files.Inspect(s, b, m)
		if job.Inspect != nil {
			job.Inspect(s, b, m)
		}
	}
	p := ingest.New(ingest.Options{
		Options: merge.Options{Live: job.Live, EndsWithItsLogs: true, BatchShare: job.MaxMemory.Batches(), Board: board},
		Wake:    wake, Logger: zap.NewNop(), Inspect: inspect,
	})
	p.Configure(routes, []ingest.Input{{Source: source}})
	err := pump(ctx, p, wake, job.Rest)
	p.Stop()

	result.Errors = source.errors
	if err != nil {
		result.Errors = append(result.Errors, err)
	}
	for i, r := range p.Routes() {
		result.Specs[i].Counts = r.Counts
		// What was not read may have the answers that keys wait for.
		if len(result.Errors) > 0 {
			judges[i].Input.Flush()
		} else {
			judges[i].Finish(r.Counts.Last, job.Partial || job.Live)
		}
		result.Specs[i].Pending = judges[i].Stats().Pending
	}
	result.Lines = p.Sources()[0].Lines
	result.Notices = board.Entries()
	if job.FileNotices != nil {
		files.Finish()
		result.Notices = append(fileNotices.Entries(), result.Notices...)
	}
	return result
}

func (job *Job) newJudge(r *SpecResult, budget *judge.Budget, board *notice.Board, files *input.Watcher) *judge.Judge {
	var found *engine.Violation
	j := budget.NewJudge(r.Spec, board, func(v *violation.Violation) {
		r.Violations++
		r.starts.violated(found)
		files.Violated(r.Spec, found, v)
		job.Report(v)
		if job.Onlooker != nil {
			job.Onlooker.Violated(r.Spec, found, v)
		}
	})
	watcher := judge.Watcher{Unknown: r.keys.add, Gap: job.Gap, Copy: job.Copy} // any other key has been counted
	if job.Judged != nil {
		watcher.Judged = func(e *engine.Event) { job.Judged(j, e) }
	}
	j.Watch(watcher)
	listener := judge.Listener{Violates: func(v *engine.Violation) { found = v }}
	if job.Onlooker != nil {
		listener.Recovered = func(recovery *overdue.Recovery) { job.Onlooker.Recovered(r.Spec, recovery) }
		listener.OwnBoard = job.Onlooker.Board()
	}
	j.Listen(listener)
	if job.Partial {
		j.Gap("")
	}
	return j
}

func pump(ctx context.Context, p *ingest.Pipeline, wake wakeup.Signal, rest func() error) error {
	for !p.Done() {
		var timer <-chan time.Time
		if next := p.Next(); !next.IsZero() {
			timer = time.After(time.Until(next))
		}
		select {
		case <-wake:
		case <-timer:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		p.Pump()
		if rest == nil {
			continue
		}
		if err := rest(); err != nil {
			return err
		}
	}
	return p.Err()
}

// logs is a job's source.
type logs struct {
	*Job
	errors []error
}

func (l *logs) Run(ctx context.Context, sink sources.Sink) error {
	var readers sync.WaitGroup
	failures := make([]error, len(l.Logs))
	for i, log := range l.Logs {
		stream := sink.Open(log.Name)
		readers.Go(func() {
			defer stream.Close()
			if rows := l.rowsOf(stream); rows != nil {
				defer rows.finish(ctx)
				stream = rows
			}
			failures[i] = log.Copy(ctx, stream, l.Format)
		})
	}
	sink.Ready()
	readers.Wait()
	for i, err := range failures {
		if err != nil {
			l.errors = append(l.errors, fmt.Errorf("%s could not be read to its end: %w", l.Logs[i].Name, err))
		}
	}
	return nil
}
