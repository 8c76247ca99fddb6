package ingest

import (
	"path/filepath"
	"regexp"
	"slices"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/text/readable"
	"riffle/spec"
)

// wrapper fits a line as CRI or Docker's json-file driver writes it.
var wrapper = regexp.MustCompile(`^(?:\d{4}-\S+ std(?:out|err) [PF] |\{"log":".*"stream":"std(?:out|err)")`)

// account counts and warns of what a batch had.
func (s *stream) account(d *delivery) {
	from := s.source
	p := s.source.p
	if d.Gap != "" {
		from.gaps++
		from.Logger().Warn("gap: lines may have been missed", zap.String("stream", s.name), zap.String("cause", d.Gap))
	}
	countLines := func(reason string, numbers []int64) {
		if len(numbers) > 0 {
			p.Board.Add(notice.Subject{Reason: reason, Source: from.Name}, len(numbers), readable.Place(d.Name, numbers[0]))
		}
	}
	countLines(notice.Cut, d.Cut)
	countLines(notice.Stray, d.Stray)
	if len(d.Lines) == 0 {
		return
	}
	s.warnOfTwin()
	if d.linesBefore == 0 && wrapper.Match(d.Lines[0]) {
		p.Board.Add(notice.Subject{Reason: notice.Wrapped, Source: from.Name}, 1, d.Where(0))
	}
	from.lines += uint64(len(d.Lines))
	from.lastLine = d.LastWritten()
	for i, of := range d.wiring.specs {
		countOddity := func(reason string, o spec.Oddity) {
			if o.Count > 0 {
				p.Board.Add(notice.Subject{Reason: reason, Spec: of.Name}, o.Count, d.Where(o.First))
			}
		}
		matches := &d.Result.Specs[i]
		countOddity(notice.Keyless, matches.Keyless)
		countOddity(notice.Malformed, matches.Malformed)
		countOddity(notice.BadTime, matches.BadTime)
		countOddity(notice.Repeated, matches.Repeated)
		countOddity(notice.Aliasless, matches.Aliasless)
		countOddity(notice.Crowded, matches.Crowded)
		for _, cause := range matches.Causes {
			countOddity(cause.Reason, cause.Oddity)
		}
		s.countUndated(d, of.Name, matches)
		if p.Inspect != nil {
			p.Inspect(of, &d.Batch.Batch, matches)
		}
	}
}

// warnOfTwin finds a file that two sources give to one spec.
func (s *stream) warnOfTwin() {
	if s.isCompared || !filepath.IsAbs(s.name) {
		return
	}
	s.isCompared = true
	p := s.source.p
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, other := range p.sources {
		twin := other.streams[s.name]
		if twin == nil || twin == s || twin.use != inUse {
			continue
		}
		if slices.ContainsFunc(other.fed, func(name string) bool { return slices.Contains(s.source.fed, name) }) {
			s.source.Logger().Error("two sources give one file to the same spec, so its lines count twice: exclude it from one",
				zap.String("stream", s.name), zap.String("other", other.Name))
		}
	}
}
