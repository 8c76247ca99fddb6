package check

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"time"

	"riffle/sources"
	"riffle/spec"
)

const (
	// maxTitleLines is how far down a file its header may be, for what is above it to be a title.
	maxTitleLines = 50
	// maxRowLines bounds the wait for a quote that may never close.
	maxRowLines = 1000
)

// numbered is a line with its number in its file.
type numbered struct {
	text   []byte
	number int64
}

// rows is a stream that makes CSV rows of a finished log's lines. It empties a title above the
// header, and joins the lines of a quoted cell. Both take a look at later lines, which may be
// in a later batch, so it keeps back the lines that it cannot decide on yet.
type rows struct {
	sources.Stream
	// specs are the job's. The first one finds the header, and separator is the one that it expects.
	specs     []*spec.Spec
	separator string
	header    spec.Header
	// isPastTitle is set once the header has been found, or is known not to be near the top.
	isPastTitle bool
	waiting     []numbered
	written     time.Time
}

// rowsOf returns nil unless a job's logs are finished, and hold nothing but CSV.
func (job *Job) rowsOf(stream sources.Stream) *rows {
	readsOtherLines := func(s *spec.Spec) bool {
		_, readsOnlyRows := s.RowSeparator()
		return !readsOnlyRows
	}
	isJoinedAlready := job.Format.Container || job.Format.Multiline != nil
	if job.Live || isJoinedAlready || len(job.Specs) == 0 || slices.ContainsFunc(job.Specs, readsOtherLines) {
		return nil
	}
	separator, _ := job.Specs[0].RowSeparator()
	return &rows{Stream: stream, specs: job.Specs, separator: separator}
}

// Send implements sources.Stream.
func (r *rows) Send(b *sources.Batch) {
	r.written = b.Written
	for i, text := range b.Lines {
		number := b.First + int64(i)
		if len(b.Details) > 0 {
			number = cmp.Or(b.Details[i].Line, number)
		}
		r.waiting = append(r.waiting, numbered{text, number})
	}
	added := len(b.Lines)
	r.fill(b, false)
	// The batch's memory will be used again.
	for i := max(0, len(r.waiting)-added); i < len(r.waiting); i++ {
		r.waiting[i].text = bytes.Clone(r.waiting[i].text)
	}
	r.Stream.Send(b)
}

// finish sends what was kept back.
func (r *rows) finish(ctx context.Context) {
	if len(r.waiting) == 0 {
		return
	}
	b, err := r.Batch(ctx)
	if err != nil {
		return // the job has been ended, and says so
	}
	b.Written = r.written
	r.fill(b, true)
	r.Stream.Send(b)
}

// fill replaces b's lines with the waiting ones that can be decided on.
func (r *rows) fill(b *sources.Batch, isLast bool) {
	b.Lines = b.Lines[:0]
	b.Details = b.Details[:0]
	if !r.isPastTitle {
		r.isPastTitle = r.emptyTitle() || isLast || len(r.waiting) >= maxTitleLines
	}
	rest := r.waiting
	for r.isPastTitle && len(rest) > 0 {
		count := r.linesOfRow(rest)
		if count == 0 && !isLast {
			break
		}
		count = max(count, 1)
		b.Lines = append(b.Lines, joined(rest[:count]))
		b.Details = append(b.Details, sources.Detail{Line: rest[0].number})
		r.header, _ = r.specs[0].HeaderAfter(r.header, b.Lines[len(b.Lines)-1:])
		rest = rest[count:]
	}
	r.waiting = append(r.waiting[:0], rest...)
}

func joined(lines []numbered) []byte {
	text := slices.Clip(lines[0].text)
	for _, line := range lines[1:] {
		text = append(text, '\n')
		text = append(text, line.text...)
	}
	return text
}

// emptyTitle reports whether the header is among the first lines, and then empties the title above it.
func (r *rows) emptyTitle() bool {
	var header spec.Header
	for at, line := range r.waiting[:min(len(r.waiting), maxTitleLines)] {
		header, _ = r.specs[0].HeaderAfter(header, [][]byte{line.text})
		if len(header.Names) == 0 {
			continue
		}
		for i, above := range r.waiting[:at] {
			if r.isTitle(above.text, header) {
				r.waiting[i].text = nil
			}
		}
		return true
	}
	return false
}

// isTitle is for a line above the header. That may also be a sep= line, or a row of an earlier export.
func (r *rows) isTitle(line []byte, header spec.Header) bool {
	cells := bytes.Split(line, []byte(header.Separator))
	filled := slices.DeleteFunc(cells, func(cell []byte) bool { return len(bytes.Trim(cell, `" `)) == 0 })
	_, declaresSeparator := r.specs[0].HeaderAfter(spec.Header{}, [][]byte{line})
	if declaresSeparator || len(filled) >= len(header.Names) {
		return false
	}
	var result spec.Result
	spec.NewMatcher(r.specs...).Match(spec.Input{Lines: [][]byte{line}}, &result)
	return !slices.ContainsFunc(result.Specs, func(m spec.Matches) bool { return len(m.Hits) > 0 })
}

// linesOfRow returns how many of the lines make the first row, or 0 if that takes more lines to tell.
// A line whose quote is never properly closed stays by itself, so that it costs no other row.
func (r *rows) linesOfRow(lines []numbered) int {
	separator := []byte(cmp.Or(r.header.Separator, r.separator))
	first := lines[0].text
	if endOf(first, separator, outsideQuotes) != insideQuotes {
		return 1
	}
	// Between tabs a quote may be plain text, so only a row that lacks columns goes on.
	if separator[0] == '\t' && bytes.Count(first, separator)+1 >= len(r.header.Names) {
		return 1
	}
	for count := 2; count <= maxRowLines; count++ {
		if count > len(lines) {
			return 0
		}
		switch endOf(lines[count-1].text, separator, insideQuotes) {
		case outsideQuotes:
			return count
		case misquoted:
			return 1
		case insideQuotes:
		}
	}
	return 1
}

// quoting is where in a row a line begins or ends.
type quoting uint8

const (
	outsideQuotes quoting = iota
	insideQuotes
	// misquoted is after a quote that closes in the middle of a cell.
	misquoted
)

// endOf follows a line's quotes as RFC 4180 has them.
func endOf(line, separator []byte, state quoting) quoting {
	for at := 0; ; {
		quote := bytes.IndexByte(line[at:], '"')
		if quote < 0 {
			return state
		}
		before, after := line[:at+quote], line[at+quote+1:]
		at += quote + 1
		switch {
		case state == outsideQuotes:
			if len(before) == 0 || bytes.HasSuffix(before, separator) {
				state = insideQuotes
			}
		case bytes.HasPrefix(after, []byte(`"`)):
			at++
		case len(after) == 0 || bytes.HasPrefix(after, separator):
			state = outsideQuotes
		default:
			return misquoted
		}
	}
}
