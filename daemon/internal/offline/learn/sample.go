package learn

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/learn/keying"
	"riffle/daemon/internal/offline/learn/record"
	"riffle/daemon/internal/offline/learn/token"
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
	// dated counts the lines that have a time of their own.
	dated uint64
	// format is found when the key is looked for.
	format record.Format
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
	s.dated = counts.Dated
	if counts.Ambiguous != "" {
		s.layouts = reader.Layouts(counts.Ambiguous)
	}
	return errors.Join(append(result.Errors, s.dateRows())...)
}

// hasTimes reports whether most of a key's lines can be dated. Others, such as a stack trace's, need not be.
func (s *sample) hasTimes(keyedLines int) bool {
	// While the log is still being read, its times so far have to show it.
	if s.dated == 0 {
		return s.key == nil && s.bytes > sampleBytes && s.first != s.last
	}
	return s.dated*2 > uint64(keyedLines)
}

// dropContinuations leaves out the lines that go on from a dated one, as a stack trace's do. They would look like a strict protocol.
func (s *sample) dropContinuations() {
	const headerTokens, leastShare = 8, 0.03
	var tokens []token.Token
	dated := slices.DeleteFunc(slices.Clone(s.lines), func(l line) bool {
		const headerBytes = 100
		tokens = token.Split(tokens[:0], l.text[:min(len(l.text), headerBytes)])
		isIndented := len(l.text) > 0 && l.text[0] <= ' '
		return isIndented || !slices.ContainsFunc(tokens[:min(len(tokens), headerTokens)], func(t token.Token) bool { return t.IsTime(l.text) })
	})
	// Times in another form, such as seconds since 1970, do not show as tokens.
	if float64(len(dated)) >= max(leastShare*float64(len(s.lines)), float64(s.dated)/2) && len(dated) > 0 {
		s.lines = dated
	}
}

// dateRows takes the times of a CSV log from its column for them, which need not be the first date in a row.
func (s *sample) dateRows() error {
	if s.format.Table == nil {
		return nil
	}
	var p page
	(&document{vocabulary: &vocabulary{key: &keying.Key{Format: s.format}}}).writeFormat(&p)
	p.line("events: {row: '^'}")
	rows, err := spec.Parse("learn", []byte(p.String()))
	if err != nil {
		return err
	}
	var result spec.Result
	input := spec.Input{Lines: s.texts()}
	spec.NewMatcher(rows).Match(input, &result)
	timeline := rows.NewTimeline(engine.NoTime)
	timeline.Date(&result, &result.Specs[0], time.Now(), engine.NoTime)
	for _, hit := range result.Specs[0].Hits {
		s.lines[hit.Line].at = hit.At
		s.last = hit.At
	}
	s.dated = timeline.Dated
	return nil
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
