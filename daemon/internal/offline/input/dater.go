package input

import (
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
}

func (d *dater) begin(written time.Time) *reading {
	return &reading{dater: d, timeline: d.spec.NewTimeline(engine.NoTime), written: cmp.Or(written, time.Now())}
}

// date says whether a line has a time, and adds that to the trend.
func (r *reading) date(text []byte) bool {
	r.matcher.Match(spec.Input{Lines: [][]byte{text}}, &r.result)
	near := engine.NoTime
	if r.dated > 0 {
		near = r.last
	}
	at := r.timeline.Peek(&r.result, 0, near, r.written)
	if at == engine.NoTime {
		return false
	}
	r.add(at)
	return true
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
			r.date(text)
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
