package split

import (
	"bytes"
	"regexp"
	"time"

	"riffle/sources"
)

// Rules say how lines make records.
type Rules struct {
	MaxLine   int
	Container bool
	Multiline *regexp.Regexp
	Flush     time.Duration
}

// Joiner makes records of a stream's lines. It spans files, because a rotation
// can fall between the parts of a record.
type Joiner struct {
	// Partial has the container lines that await their last part, and Open the
	// records that await a further line. Each output of a container has its own.
	Partial [outputs]record `json:"partial,omitzero"`
	Open    [outputs]record `json:"open,omitzero"`
}

type record struct {
	Text []byte    `json:"text,omitempty"`
	Line int64     `json:"line,omitempty"` // zero if there is no record
	Time time.Time `json:"time,omitzero"`
	Cut  bool      `json:"cut,omitempty"`

	output         int
	began, touched time.Time
}

func (r *record) add(text []byte, maxLine int) {
	room := max(0, maxLine-len(r.Text))
	r.Text, r.Cut = append(r.Text, text[:min(room, len(text))]...), r.Cut || len(text) > room
}

// Join replaces b's lines with the records that they finish.
func (j *Joiner) Join(b *sources.Batch, rules Rules, now time.Time) {
	if !rules.Container && rules.Multiline == nil {
		return
	}
	lines := b.Lines
	b.Lines = make([][]byte, 0, len(lines))
	for i, line := range lines {
		r := record{Text: line, Line: b.First + int64(i)}
		if rules.Container && !j.unwrap(&r, rules.MaxLine) {
			continue
		}
		if rules.Multiline == nil {
			emit(b, r)
			continue
		}
		open := &j.Open[r.output]
		if open.Line == 0 || rules.Multiline.Match(r.Text) {
			j.close(b, r.output)
			*open = record{Line: r.Line, Time: r.Time, began: now}
		} else {
			open.add([]byte("\n"), rules.MaxLine)
		}
		open.add(r.Text, rules.MaxLine)
		open.touched, open.Cut = now, open.Cut || r.Cut
	}
}

// close ends an output's open record. One that began before it on another
// output goes first, so that records keep their order.
func (j *Joiner) close(b *sources.Batch, output int) {
	for j.Open[output].Line != 0 {
		first := output
		for i, r := range j.Open {
			if r.Line != 0 && r.Line < j.Open[first].Line {
				first = i
			}
		}
		r := j.Open[first]
		r.Text, r.output, j.Open[first] = bytes.TrimRight(r.Text, "\n"), first, record{}
		emit(b, r)
	}
}

func emit(b *sources.Batch, r record) {
	b.Lines = append(b.Lines, r.Text)
	b.Details = append(b.Details, sources.Detail{Line: r.Line, Time: r.Time, Fields: outputFields[r.output]})
	if r.Cut {
		b.Cut = append(b.Cut, r.Line)
	}
}

// Pause is for the end of what has been written so far. It gives b the records
// that have waited long enough, and returns when to pause again, or zero. While
// a record is open the stream has something unread, and b says so.
func (j *Joiner) Pause(b *sources.Batch, rules Rules, now time.Time) (again time.Time) {
	for i := range j.Open {
		r := &j.Open[i]
		if r.Line == 0 || rules.Flush == 0 {
			continue
		}
		if r.touched.IsZero() { // restored from a position
			r.began, r.touched = now, now
		}
		due := r.touched.Add(rules.Flush)
		if !due.After(now) {
			j.close(b, i)
			continue
		}
		if b.More = true; again.IsZero() || due.Before(again) {
			again, b.Through = due, r.began
		}
	}
	return again
}

// Finish gives b all that is held, at the end of the input.
func (j *Joiner) Finish(b *sources.Batch) {
	for i := range j.Open {
		j.close(b, i)
		if r := j.Partial[i]; r.Line != 0 {
			r.Text, r.output, j.Partial[i] = Tidy(bytes.Clone(r.Text)), i, record{}
			emit(b, r)
		}
	}
}
