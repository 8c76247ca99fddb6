package jsonlog

import (
	"io"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/alert"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
)

// recentViolations and historyMinutes bound what is remembered for the page.
const recentViolations, historyMinutes = 100, 60

// maxUnwritten is what is kept while standard output takes nothing. That is about 20,000 violations.
const maxUnwritten = 16 << 20

// Reporter sends violations to the log and the outbox, and remembers a little of them.
type Reporter struct {
	Outbox *alert.Outbox
	// Counts are by spec and then kind, and Waits by spec.
	Counts map[string]map[string]uint64
	Waits  map[string]*Histogram

	logger  *zap.Logger
	board   *notice.Board
	encoder *encoder
	output  *spool
	// hasWarned lasts while the output is in trouble.
	hasWarned bool

	recent  [recentViolations]*violation.Violation
	total   int
	minutes [historyMinutes]Minute
	recoveries
}

// Minute is how many violations were reported in one.
type Minute struct {
	Start time.Time `json:"start"`
	Count int       `json:"count"`
}

// NewReporter logs violations to w. It must be closed.
func NewReporter(w io.Writer, logger *zap.Logger, board *notice.Board) *Reporter {
	return &Reporter{
		Outbox: alert.NewOutbox(logger), Counts: map[string]map[string]uint64{}, Waits: map[string]*Histogram{},
		logger: logger, board: board, encoder: newEncoder(w), output: newSpool(w, maxUnwritten), recoveries: newRecoveries(),
	}
}

// Report takes a violation of a partition, which is 0 outside a fleet.
func (r *Reporter) Report(partition int, v *violation.Violation) {
	isKept := r.output.add(partition, r.encoder.encode(v))
	if !isKept {
		r.board.Add(notice.Subject{Reason: notice.Unwritten, Spec: v.Spec}, 1, "")
	}
	r.Outbox.Add(partition, v)
	if r.Counts[v.Spec] == nil {
		r.Counts[v.Spec] = map[string]uint64{}
	}
	r.Counts[v.Spec][v.Kind]++
	r.replaceRecent(r.recent[r.total%recentViolations], v)
	r.recent[r.total%recentViolations] = v
	r.total++
	r.minute(time.Now()).Count++
}

// Listener is for the judges whose violations go to Report.
func (r *Reporter) Listener() judge.Listener {
	return judge.Listener{Recovered: r.recovered, Abandoned: r.Outbox.Abandon, Settled: r.settled}
}

func (r *Reporter) minute(t time.Time) *Minute {
	start := t.UTC().Truncate(time.Minute)
	m := &r.minutes[start.Unix()/60%historyMinutes]
	if !m.Start.Equal(start) {
		*m = Minute{Start: start}
	}
	return m
}

// WatchOutput says when standard output stops taking violations, and when it takes them again.
func (r *Reporter) WatchOutput(now time.Time) {
	const tooLong = 5 * time.Second
	waited, err := r.output.trouble(now)
	switch {
	case waited == 0 && r.hasWarned:
		r.logger.Info("violations are being written again")
		r.hasWarned = false
	case r.hasWarned:
	case err != nil:
		r.logger.Error("violations cannot be written to standard output: 16 MiB of them are kept, and monitoring and alerts go on", zap.Error(err))
		r.hasWarned = true
	case waited > tooLong:
		r.logger.Error("standard output is not being read: 16 MiB of violations are kept, and monitoring and alerts go on")
		r.hasWarned = true
	}
}

// Save adds to a checkpoint what has not left of a partition's violations.
func (r *Reporter) Save(partition int, c *checkpoint.Changes) {
	r.output.save(partition, c)
	r.Outbox.Save(partition, c)
}

// SaveAnew is for a partition whose checkpoint has been lost. The next Save has all that it had.
func (r *Reporter) SaveAnew(partition int) {
	r.output.saveAnew(partition)
	r.Outbox.SaveAnew(partition)
}

// Load takes up what Save stored. It follows the outbox's Configure.
func (r *Reporter) Load(partition int, saved checkpoint.Reader) error {
	err := r.Outbox.Load(partition, saved)
	if err != nil {
		return err
	}
	return r.output.load(partition, saved, time.Now())
}

// Release leaves a partition's violations to whoever loads its checkpoint.
func (r *Reporter) Release(partition int) {
	r.output.release(partition)
	r.Outbox.Release(partition)
}

// Drain waits for standard output to take all violations, and returns how many it has not.
// Once hurry is closed it does not wait for a reader that has stalled, nor for long if there are checkpoints.
func (r *Reporter) Drain(hurry <-chan struct{}) (unwritten int) {
	r.output.drain(hurry)
	return r.output.lines()
}

// Close stops writing and sending, whatever is left.
func (r *Reporter) Close() {
	r.Outbox.Close(0)
	r.output.close()
}

// Total is the number of violations reported.
func (r *Reporter) Total() int { return r.total }

// Recent returns the latest violations, newest first.
func (r *Reporter) Recent() []*violation.Violation {
	list := make([]*violation.Violation, min(r.total, recentViolations))
	for i := range list {
		list[i] = r.recent[(r.total-1-i)%recentViolations]
	}
	return list
}

// History returns the last hour, oldest first.
func (r *Reporter) History() []Minute {
	list := make([]Minute, historyMinutes)
	now := time.Now()
	for i := range list {
		list[i] = *r.minute(now.Add(time.Duration(i+1-historyMinutes) * time.Minute))
	}
	return list
}
