package input

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"riffle/sources"
	"riffle/sources/lines"
)

// Log is one input.
type Log struct {
	Name string
	io.Reader
	// Written, if known, gives the year of dates that have none.
	Written time.Time

	// numbers is nil if the Reader has the file's own lines, in their own order.
	numbers *numbering
}

// Copy sends the log's records to a stream, under the numbers that they have in the file.
func (l Log) Copy(ctx context.Context, stream sources.Stream, format lines.Format) error {
	if l.numbers != nil {
		stream = renumbered{stream, l.numbers}
	}
	return lines.Copy(ctx, stream, lines.Input{Reader: l, Format: format, Written: l.Written, Path: l.Name})
}

// logOf puts together the steps that a text's head calls for.
func (fs *Files) logOf(t *text) (Log, error) {
	log := Log{Name: t.name, Written: t.written}
	head := t.head()
	wide := wideEncodingOf(head)
	head, _ = io.ReadAll(decode(bytes.NewReader(head), wide))
	format := fs.options.Format
	// A line is kept just long enough to be cut later, and counted.
	longest := cmp.Or(format.MaxLine, lines.DefaultMaxLine) + len("\r.")
	scan := scanLines
	isJSON := format.Multiline == nil && isJSONDocument(head)
	if isJSON {
		scan = scanJSON
	}
	dater := fs.daterIfDescending(scan(bytes.NewReader(head), longest), t.written)

	counted := &text{pipe: counter{t.raw(), &fs.read}}
	log.Reader = decode(counted.content(), wide)
	if !isJSON && dater == nil {
		return log, nil
	}
	source := scan(log.Reader, longest)
	if dater != nil {
		var err error
		if source, err = fs.oldestFirst(t, source, dater); err != nil {
			return log, err
		}
	}
	log.numbers = &numbering{}
	log.Reader = &lineReader{source: source, numbers: log.numbers}
	return log, nil
}

// line has no line end. number is where it begins in the file.
type line struct {
	text   []byte
	number int64
}

// scanner gives lines, each of which lasts until the next.
type scanner interface {
	next() (line, error)
	// isReady says that next is unlikely to wait.
	isReady() bool
}

// lineScanner gives a text's own lines.
type lineScanner struct {
	*bufio.Reader
	line
	longest int
}

func newLineScanner(r io.Reader, longest int) *lineScanner {
	return &lineScanner{Reader: bufio.NewReaderSize(r, 16<<10), longest: longest}
}

func scanLines(r io.Reader, longest int) scanner { return newLineScanner(r, longest) }

func (s *lineScanner) isReady() bool { return s.Buffered() > len(",\r\n") }

func (s *lineScanner) next() (line, error) {
	const mark = "\xef\xbb\xbf"
	s.text = s.text[:0]
	s.number++
	for {
		part, err := s.ReadSlice('\n')
		s.keep(bytes.TrimSuffix(part, []byte("\n"))...)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err == nil || errors.Is(err, io.EOF) && len(s.text) > 0:
			return line{bytes.TrimPrefix(s.text, []byte(mark)), s.number}, nil
		default:
			return line{}, err
		}
	}
}

func (s *lineScanner) keep(part ...byte) {
	s.text = append(s.text, part[:min(len(part), s.longest-len(s.text))]...)
}

// lineReader makes a text of a scanner's lines.
type lineReader struct {
	source  scanner
	numbers *numbering
	unread  bytes.Buffer
	err     error
}

func (r *lineReader) Read(p []byte) (int, error) {
	for r.err == nil && (r.unread.Len() == 0 || r.unread.Len() < len(p) && r.source.isReady()) {
		var l line
		if l, r.err = r.source.next(); r.err == nil {
			r.numbers.add(l.number)
			r.unread.Write(l.text)
			r.unread.WriteByte('\n')
		}
	}
	if r.unread.Len() == 0 {
		return 0, r.err
	}
	return r.unread.Read(p)
}

// numbering knows the numbers in the file of the lines that have been read but not yet sent.
type numbering struct {
	mu    sync.Mutex
	count int64
	runs  []run
}

// run is consecutive lines. From the line that was read as first, shift gives the number in the file.
type run struct{ first, shift int64 }

func (n *numbering) add(number int64) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.count++
	if shift := number - n.count; len(n.runs) == 0 || n.runs[len(n.runs)-1].shift != shift {
		n.runs = append(n.runs, run{n.count, shift})
	}
}

func (n *numbering) runOf(read int64) int {
	after, _ := slices.BinarySearchFunc(n.runs, read+1, func(r run, read int64) int { return cmp.Compare(r.first, read) })
	return max(0, after-1)
}

func (n *numbering) apply(b *sources.Batch) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(b.Lines) == 0 {
		return
	}
	inFile := func(read int64) int64 { return read + n.runs[n.runOf(read)].shift }
	for i := len(b.Details); i < len(b.Lines); i++ {
		b.Details = append(b.Details, sources.Detail{})
	}
	var last int64
	for i := range b.Details {
		last = cmp.Or(b.Details[i].Line, b.First+int64(i))
		b.Details[i].Line = inFile(last)
	}
	for _, numbers := range [][]int64{b.Cut, b.Stray} {
		for i, read := range numbers {
			numbers[i] = inFile(read)
		}
	}
	n.runs = slices.Delete(n.runs, 0, n.runOf(last))
}

type renumbered struct {
	sources.Stream
	numbers *numbering
}

func (r renumbered) Send(b *sources.Batch) {
	r.numbers.apply(b)
	r.Stream.Send(b)
}
