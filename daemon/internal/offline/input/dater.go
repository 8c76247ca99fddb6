package input

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"riffle/engine"
	"riffle/spec"
)

// anyLine reads the times of a log that no spec can date.
const anyLine = `
events:
  object: {format: json, match: '^\{'}
  pairs: {format: logfmt, match: '^\w+='}
  line: '^'
`

// maxDaters keeps a thousand specs from each reading the head of each file.
const maxDaters = 16

// titleLines is how far down a CSV header may be, for what is above it to be a title.
const titleLines = 50

// dater reads the times of lines as one spec does.
type dater struct {
	spec    *spec.Spec
	matcher *spec.Matcher
	result  spec.Result
}

// trend counts how a log's time moves from one dated line to the next.
type trend struct {
	dated, forward, back int
	first, last          engine.Time
}

func (t *trend) add(at engine.Time) {
	switch {
	case t.dated == 0:
		t.first = at
	case at > t.last:
		t.forward++
	case at < t.last:
		t.back++
	}
	t.dated++
	t.last = at
}

// isNewestFirst asks for steps back as the rule. A late line makes one among many
// steps forward, and so does a clock that is set back, however far.
func (t *trend) isNewestFirst() bool { return t.back >= 2 && t.back >= 4*t.forward && t.last < t.first }

// reading is one dater's way through one log.
type reading struct {
	*dater
	trend
	timeline *spec.Timeline
	written  time.Time

	lines   int
	headers spec.Headers
	header  spec.Header
	// row has the lines so far of an unfinished row, and quotes counts those in it.
	row    []byte
	quotes int
}

func (d *dater) begin(written time.Time) *reading {
	return &reading{dater: d, timeline: d.spec.NewTimeline(engine.NoTime), written: cmp.Or(written, time.Now())}
}

// role is what a line is to the records of its log.
type role int

const (
	undated role = iota
	dated
	// unfinished ends inside a quoted cell of CSV. The row's last line has the row's role.
	unfinished
	// firstHeader shows that the lines above it were a title, whatever dates they had.
	firstHeader
)

// take adds a line's time to the trend.
func (r *reading) take(text []byte) role {
	r.lines++
	if len(r.row) > 0 {
		r.row = append(r.row, '\n')
	}
	r.row = append(r.row, bytes.TrimSuffix(text, []byte("\r"))...)
	r.quotes += bytes.Count(text, []byte(`"`))
	if r.isInsideQuotes() {
		return unfinished
	}
	row := [][]byte{r.row}
	r.row, r.quotes = r.row[:0], 0

	r.matcher.Match(spec.Input{Lines: row, Headers: r.headers}, &r.result)
	r.headers = r.matcher.HeadersAfter(r.headers, row)
	hadNames := len(r.header.Names) > 0
	r.header, _ = r.spec.HeaderAfter(r.header, row)
	if !hadNames && len(r.header.Names) > 0 && r.lines <= titleLines {
		r.trend = trend{}
		return firstHeader
	}
	near := engine.NoTime
	if r.dated > 0 {
		near = r.last
	}
	at := r.timeline.Peek(&r.result, 0, near, r.written)
	if at == engine.NoTime {
		return undated
	}
	r.add(at)
	return dated
}

// isInsideQuotes is for a CSV row in which a cell begins with a quote, and one is open. Between tabs a quote may be plain text.
func (r *reading) isInsideQuotes() bool {
	expected, isCSV := r.spec.RowSeparator()
	separator := cmp.Or(r.header.Separator, expected)
	if !isCSV || separator == "\t" || r.quotes%2 == 0 || len(r.row) > headBytes {
		return false
	}
	return r.row[0] == '"' || bytes.Contains(r.row, []byte(separator+`"`))
}

// daterIfDescending returns nil unless time mostly goes back in a head. The first spec that can date the head decides.
func (fs *Files) daterIfDescending(head scanner, written time.Time) *dater {
	var texts [][]byte
	for l, err := head.next(); err == nil; l, err = head.next() {
		texts = append(texts, slices.Clone(l.text))
	}
	for _, d := range fs.allDaters() {
		r := d.begin(written)
		for _, text := range texts {
			r.take(text)
			// An ordinary log shows that early.
			if r.forward > r.back+20 {
				return nil
			}
		}
		if r.back >= 2 && r.back > r.forward {
			return d
		}
		if r.dated > 1 {
			break
		}
	}
	return nil
}

func (fs *Files) allDaters() []*dater {
	if fs.daters != nil {
		return fs.daters
	}
	fallback, err := spec.Parse("input", []byte(anyLine))
	if err != nil {
		panic(err) // it is a constant
	}
	specs := fs.options.Specs[:min(len(fs.options.Specs), maxDaters)]
	for _, s := range slices.Concat(specs, []*spec.Spec{fallback}) {
		fs.daters = append(fs.daters, &dater{spec: s, matcher: spec.NewMatcher(s)})
	}
	return fs.daters
}
