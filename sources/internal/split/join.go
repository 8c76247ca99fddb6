package split

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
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
	// Done has finished records that wait for an earlier one of another output.
	Done []record `json:"done,omitempty"`
	// Begun counts records.
	Begun uint64 `json:"begun,omitempty"`
}

// record is some lines that count as one. Order is Joiner.Begun as of its first line, and records leave in that order.
type record struct {
	Text []byte    `json:"text,omitempty"`
	Line int64     `json:"line,omitempty"` // zero if there is no record
	Time time.Time `json:"time,omitzero"`
	Cut  bool      `json:"cut,omitempty"`

	Output int    `json:"output,omitempty"`
	Order  uint64 `json:"order,omitempty"`
	// Headless is for one whose first line does not fit the pattern.
	Headless bool `json:"headless,omitempty"`

	began, touched time.Time
	// wasMidLine says that it has been kept open for the sake of a half-written line.
	wasMidLine bool
}

func (r *record) add(text []byte, maxLine int) {
	room := max(0, maxLine-len(r.Text))
	r.Text = append(r.Text, text[:min(room, len(text))]...)
	r.Cut = r.Cut || len(text) > room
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
		open := &j.Open[r.Output]
		if first := rules.Multiline.Match(r.Text); first || open.Line == 0 {
			j.close(b, r.Output)
			j.Begun++
			*open = record{Line: r.Line, Time: r.Time, Output: r.Output, Order: j.Begun, Headless: !first, began: now}
		} else {
			open.add([]byte("\n"), rules.MaxLine)
		}
		open.add(r.Text, rules.MaxLine)
		open.touched = now
		open.Cut = open.Cut || r.Cut
	}
}

// close ends an output's open record, and gives b those whose turn has come.
func (j *Joiner) close(b *sources.Batch, output int) {
	// An open record that this many later ones wait for is taken to be finished.
	const maxWaiting = 100
	r := j.Open[output]
	if r.Line == 0 {
		return
	}
	r.Text = bytes.TrimRight(r.Text, "\n")
	j.Open[output] = record{}
	at, _ := slices.BinarySearchFunc(j.Done, r, func(a, b record) int { return cmp.Compare(a.Order, b.Order) })
	// Not slices.Insert, which could change the array that a saved position shares.
	j.Done = slices.Concat(j.Done[:at], []record{r}, j.Done[at:])
	for len(j.Done) > 0 {
		next := j.Done[0]
		earlier := slices.IndexFunc(j.Open[:], func(o record) bool { return o.Line != 0 && o.Order < next.Order })
		if earlier >= 0 {
			if len(j.Done) > maxWaiting {
				j.close(b, earlier)
			}
			return
		}
		emit(b, next)
		j.Done = j.Done[1:]
	}
}

func emit(b *sources.Batch, r record) {
	b.Lines = append(b.Lines, r.Text)
	b.Details = append(b.Details, sources.Detail{Line: r.Line, Time: r.Time, Fields: outputFields[r.Output]})
	if r.Cut {
		b.Cut = append(b.Cut, r.Line)
	}
	if r.Headless && bytes.IndexByte(r.Text, '\n') >= 0 {
		b.Stray = append(b.Stray, r.Line)
	}
}

// Pause is for the end of what has been written so far. It gives b the records
// that have waited long enough, and returns when to pause again, or zero. While
// a record is open the stream has something unread, and b says so.
// halfLine is what has been written of the next line.
func (j *Joiner) Pause(b *sources.Batch, rules Rules, halfLine []byte, now time.Time) (again time.Time) {
	for i := range j.Open {
		r := &j.Open[i]
		if r.Line == 0 || rules.Flush == 0 {
			continue
		}
		if r.touched.IsZero() { // restored from a position
			r.began, r.touched = now, now
		}
		due := r.due(rules.Flush)
		if !due.After(now) && j.mayGoOn(i, rules, halfLine) {
			r.wasMidLine = true
			due = r.latest(rules.Flush)
		}
		if !due.After(now) {
			j.close(b, i)
			continue
		}
		b.More = true
		if again.IsZero() || due.Before(again) {
			again = due
		}
		if b.Through.IsZero() || r.began.Before(b.Through) {
			b.Through = r.began
		}
	}
	return again
}

// A record holds everything else back, so it stays open for at most mostFlushes times Rules.Flush.
// If its writer's buffer ended in mid-line, it may wait until midLinePatience is over for the next buffer.
const (
	mostFlushes     = 10
	midLinePatience = time.Minute
)

// latest is when the record ends, whatever is still to come.
func (r *record) latest(flush time.Duration) time.Time {
	if r.wasMidLine {
		return r.began.Add(max(mostFlushes*flush, midLinePatience))
	}
	return r.began.Add(mostFlushes * flush)
}

// due is when the record ends if no line is under way.
func (r *record) due(flush time.Duration) time.Time {
	if quiet := r.touched.Add(flush); quiet.Before(r.latest(flush)) {
		return quiet
	}
	return r.latest(flush)
}

// mayGoOn reports whether a line is half written that may belong to an output's open record.
// "\tat shop.Cart.pa" may. "2026-03-01 10:0" does not, if it already fits as a first line.
func (j *Joiner) mayGoOn(output int, rules Rules, halfLine []byte) bool {
	switch partial := j.Partial[output]; {
	case partial.Line != 0:
		halfLine = partial.Text
	case rules.Container:
		return len(halfLine) > 0 // it is still in its wrapper
	}
	return len(halfLine) > 0 && !rules.Multiline.Match(Tidy(bytes.Clone(halfLine)))
}

// IsEmpty reports whether Finish would give nothing.
func (j *Joiner) IsEmpty() bool {
	isHeld := func(r record) bool { return r.Line != 0 }
	return !slices.ContainsFunc(j.Open[:], isHeld) && !slices.ContainsFunc(j.Partial[:], isHeld)
}

// Finish gives b all that is held, at the end of the input.
func (j *Joiner) Finish(b *sources.Batch) {
	for i := range j.Open {
		j.close(b, i)
	}
	for i := range j.Partial {
		if r := j.Partial[i]; r.Line != 0 {
			r.Text = Tidy(bytes.Clone(r.Text))
			r.Output = i
			j.Partial[i] = record{}
			emit(b, r)
		}
	}
}
