package learn

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/learn/keying"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

const (
	// sampleBytes is what the lines that are learnt from may take. Learning takes about as much again.
	sampleBytes = 48 << 20
	// lineBytes is what a line takes beside its text.
	lineBytes = 64
	// longestLine is where text is cut. A JSON line cannot be.
	longestLine = 16 << 10
)

// line is one of the log's, as check would read it.
type line struct {
	text []byte
	at   engine.Time
	// order is its place among all lines of the merged logs.
	order  int64
	source string
	number int64
}

// sample is a log's lines. Once there are too many, it is those of some keys.
type sample struct {
	lines []line
	bytes int
	// total counts all lines that were read, and first and last are their times.
	total       int64
	first, last engine.Time
	isDated     bool
	// layouts would each read a date that is ambiguous.
	layouts []string
	// key is nil while the sample has every line. It then has one key in thinning.
	key      *keying.Key
	thinning uint64
}

// everyLine is a spec that takes each line for an event, so that check dates and merges them all.
const everyLine = `
events:
  object: {format: json, match: '^\{'}
  pairs: {format: logfmt, match: '^\w+='}
  line: '^'
`

// read calls choose for the key to sample by, if the logs turn out to be too large.
func (s *sample) read(ctx context.Context, job check.Job, choose func() (*keying.Key, error)) error {
	reader, err := spec.Parse("learn", []byte(everyLine))
	if err != nil {
		return err
	}
	s.first = engine.NoTime
	s.last = engine.NoTime
	s.thinning = 1
	var refusal error
	job.Specs = []*spec.Spec{reader}
	job.Report = func(*violation.Violation) {}
	job.Judged = func(_ *judge.Judge, e *engine.Event) {
		if refusal != nil {
			return
		}
		s.add(e)
		if s.bytes > sampleBytes && s.key == nil {
			s.key, refusal = choose()
		}
		if s.bytes > sampleBytes && refusal == nil {
			s.thin()
		}
	}
	rest := job.Rest
	job.Rest = func() error { return errors.Join(refusal, rest()) }
	result := check.Run(ctx, job)
	if refusal != nil {
		return refusal
	}
	counts := result.Specs[0].Counts
	s.isDated = counts.Dated*2 > counts.Events
	if counts.Ambiguous != "" {
		s.layouts = reader.Layouts(counts.Ambiguous)
	}
	return errors.Join(result.Errors...)
}

func (s *sample) add(e *engine.Event) {
	s.total++
	if e.At != engine.NoTime {
		s.last = e.At
	}
	if s.first == engine.NoTime {
		s.first = e.At
	}
	if !s.wants(e.Text) {
		return
	}
	text := e.Text
	if !bytes.HasPrefix(text, []byte("{")) {
		text = text[:min(len(text), longestLine)]
	}
	s.lines = append(s.lines, line{bytes.Clone(text), e.At, s.total, e.Source, e.Line})
	s.bytes += len(text) + lineBytes
}

func (s *sample) wants(text []byte) bool {
	if s.key == nil {
		return true
	}
	m, isFound := s.key.Find(text)
	return isFound && xxhash.Sum64String(m.Value)%s.thinning == 0
}

// thin keeps half of the keys. Those that are left are whole.
func (s *sample) thin() {
	s.thinning *= 2
	s.lines = slices.DeleteFunc(s.lines, func(l line) bool { return !s.wants(l.text) })
	s.bytes = 0
	for _, l := range s.lines {
		s.bytes += len(l.text) + lineBytes
	}
}

func (s *sample) texts() [][]byte {
	texts := make([][]byte, len(s.lines))
	for i, l := range s.lines {
		texts[i] = l.text
	}
	return texts
}

func (s *sample) all() []*line {
	lines := make([]*line, len(s.lines))
	for i := range lines {
		lines[i] = &s.lines[i]
	}
	return lines
}
