package ingest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/sources"
	"riffle/spec"
)

// startLimit is how long a source that neither opens nor fails holds the others back.
const startLimit = 30 * time.Second

// health is a source's state as its goroutines leave it.
type health struct {
	phase merge.Phase
	since time.Time // of the phase, or of the first in a run of failures
	err   error
	// hasBegun is set for good once the source has been ready.
	hasBegun bool
	// surveyEnded is zero unless a survey has ended that the merger has yet to hear of.
	surveyEnded time.Time
}

// wiring is what a source's lines are matched against. A reload makes a new one.
type wiring struct {
	specs   []*spec.Spec
	matcher *spec.Matcher
}

// source is a running Input, and its sources.Sink.
type source struct {
	Input
	p *Pipeline
	// id is part of the names of its stored streams.
	id         int
	firstStart time.Time
	wiring     atomic.Pointer[wiring]
	// cancel is nil for a source that is only known from the state.
	cancel            context.CancelCauseFunc
	running, matching sync.WaitGroup
	// naming guards Name, which a reload may change while the source runs. Pump reads it freely.
	naming sync.Mutex

	// Guarded by the pipeline's mu.
	health
	// streams has those that are not closed, by name.
	streams map[string]*stream
	// optionsChanged is sources.Saved.Changed, until the source is ready.
	optionsChanged time.Time
	lastSent       time.Time
	lastSurvey     lastSurvey
	// isStopping gives its streams room for their last batches, since nothing is admitted during a stop.
	isStopping bool

	// These are Pump's own.
	merged *merge.Source
	seen   health
	// members are the streams that the merger has, closed ones included, and
	// unannounced counts those whose first position is on its way.
	members     map[*stream]struct{}
	unannounced int
	// isAnnounced is set once the first positions are in, and wasOpen once the
	// source has been ready in this process.
	isAnnounced, wasOpen bool
	lines, gaps          uint64
	lastLine             time.Time
	// fed names the specs that it has been feeding.
	fed []string
	// isForced says that a drain admits its batches out of turn.
	isForced bool
}

func (p *Pipeline) newSource(id int, firstStart time.Time) *source {
	s := &source{
		p: p, id: id, firstStart: firstStart, merged: p.merger.NewSource(),
		streams: map[string]*stream{}, members: map[*stream]struct{}{},
	}
	s.phase = merge.Ended
	return s
}

func (s *source) start() {
	ctx, cancel := context.WithCancelCause(context.Background())
	s.cancel = cancel
	s.merged.SetSurvey(nil)
	if surveyor, can := s.Source.(sources.Surveyor); can {
		s.merged.SetSurvey(func() { go s.survey(surveyor) })
	}
	s.update(func() {
		s.phase = merge.Starting
		s.since = time.Now()
		s.err = nil
		s.isStopping = false
	})
	s.running.Go(func() { s.run(ctx) })
}

func (s *source) survey(surveyor sources.Surveyor) {
	surveyor.Survey()
	s.update(func() { s.surveyEnded = time.Now() })
}

func (s *source) update(change func()) {
	s.p.mu.Lock()
	change()
	s.p.mu.Unlock()
	s.p.Wake.Notify()
}

// look copies the health, under the pipeline's mu.
func (s *source) look(now time.Time) {
	if s.p.Live && s.phase == merge.Starting && now.Sub(s.since) > startLimit {
		s.phase = merge.Failed
		s.Logger().Error("source is slow to open, and the others go on without it")
	}
	s.seen = s.health
	s.surveyEnded = time.Time{}
}

// tell gives the merger what look saw. Its streams have been told of before.
func (s *source) tell(now time.Time) {
	s.merged.SetPhase(s.seen.phase, s.seen.since, now)
	if !s.seen.surveyEnded.IsZero() {
		s.merged.Surveyed(s.seen.surveyEnded)
	}
	s.isAnnounced = s.isAnnounced || s.seen.hasBegun && s.unannounced == 0
	s.wasOpen = s.wasOpen || s.seen.phase == merge.Running
}

func (s *source) run(ctx context.Context) {
	const shortest, longest = 500 * time.Millisecond, 30 * time.Second
	for wait := shortest; ; wait = min(2*wait, longest) {
		began := time.Now()
		err := s.redact(s.runOnce(ctx))
		if err == nil || ctx.Err() != nil || !s.p.Live {
			s.update(func() { s.enter(merge.Ended, err) })
			return
		}
		s.update(func() { s.enter(merge.Failed, err) })
		if time.Since(began) > longest {
			wait = shortest
		}
		s.Logger().Error("source failed", zap.Error(err), zap.Duration("retry_in", wait))
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// enter is for a Run that has returned.
func (s *source) enter(phase merge.Phase, err error) {
	for _, stream := range s.streams {
		stream.use = dormant
		stream.markChanged()
	}
	if s.phase != merge.Failed {
		s.since = time.Now()
	}
	s.phase = phase
	s.err = err
}

// redact is for a source's error, which may quote what a command wrote.
func (s *source) redact(err error) error {
	for _, of := range s.wiring.Load().specs {
		if err != nil && len(of.Redactions) > 0 {
			err = errors.New(string(of.Redact([]byte(err.Error()))))
		}
	}
	return err
}

// runOnce keeps a fault in one plugin from ending the others.
func (s *source) runOnce(ctx context.Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	err = s.Source.Run(ctx, s)
	if ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, sources.ErrFinalStop)) {
		return nil
	}
	return err
}

// Saved implements sources.Sink. After a failure it has what was sent last,
// for those batches are still on their way.
func (s *source) Saved() sources.Saved {
	s.p.mu.Lock()
	defer s.p.mu.Unlock()
	saved := sources.Saved{First: !s.hasBegun, Since: s.firstStart, Changed: s.optionsChanged, Positions: map[string][]byte{}}
	for name, stream := range s.streams {
		if stream.sent == nil {
			continue
		}
		if data, err := stream.sent.MarshalBinary(); err == nil {
			saved.Positions[name] = data
		}
	}
	return saved
}

// Open implements sources.Sink.
func (s *source) Open(name string) sources.Stream {
	s.p.mu.Lock()
	defer s.p.mu.Unlock()
	stream := s.stream(name)
	stream.use = inUse
	stream.asked++
	stream.markChanged()
	return stream
}

// stream returns the stream of a name, which is dormant if it is new. It needs the pipeline's mu.
func (s *source) stream(name string) *stream {
	if s.streams[name] == nil {
		s.streams[name] = newStream(s, name)
		s.p.streams++
	}
	return s.streams[name]
}

// Ready implements sources.Sink.
func (s *source) Ready() {
	s.update(func() {
		if s.phase == merge.Failed {
			s.Logger().Info("source recovered")
		}
		s.phase = merge.Running
		s.since = time.Now()
		s.err = nil
		s.hasBegun = true
		s.optionsChanged = time.Time{}
	})
}

// Drop implements sources.Sink.
func (s *source) Drop(reason string, n int) {
	s.p.Board.Add(notice.Subject{Reason: reason, Source: s.currentName()}, n, "")
}

// Logger implements sources.Sink.
func (s *source) Logger() *zap.Logger { return s.p.Logger.With(zap.String("source", s.currentName())) }

func (s *source) currentName() string {
	s.naming.Lock()
	defer s.naming.Unlock()
	return s.Name
}

func (s *source) rename(name string) {
	s.naming.Lock()
	defer s.naming.Unlock()
	s.Name = name
}
