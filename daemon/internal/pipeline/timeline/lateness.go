package timeline

import (
	"slices"
	"time"

	"riffle/engine"
)

// Late says that lines may come up to By late, until the log's time passes Until. It is stored.
type Late struct {
	By    time.Duration `json:"by"`
	Until engine.Time   `json:"until"`
}

func (l Late) covers(other Late) bool { return l.By >= other.By && l.Until >= other.Until }

// Lateness is what has lately been shown. No entry covers another, which leaves a handful. Its methods never change it in place.
type Lateness []Late

// At returns the greatest lateness that holds at a time, or the zero Late.
func (l Lateness) At(t engine.Time) Late {
	var greatest Late
	for _, late := range l {
		if late.Until >= t && late.By > greatest.By {
			greatest = late
		}
	}
	return greatest
}

// With returns the lateness with one more entry.
func (l Lateness) With(late Late) Lateness {
	if late.By <= 0 || l.covers(late) {
		return l
	}
	return append(slices.DeleteFunc(slices.Clone(l), late.covers), late)
}

// Since returns the entries that still hold at a time.
func (l Lateness) Since(t engine.Time) Lateness {
	hasLapsed := func(late Late) bool { return late.Until < t }
	if !slices.ContainsFunc(l, hasLapsed) {
		return l
	}
	return slices.DeleteFunc(slices.Clone(l), hasLapsed)
}

func (l Lateness) covers(late Late) bool {
	return slices.ContainsFunc(l, func(own Late) bool { return own.covers(late) })
}

func (l Lateness) moved(d time.Duration) Lateness {
	moved := slices.Clone(l)
	for i := range moved {
		moved[i].Until = moved[i].Until.Add(d)
	}
	return moved
}

// memoryOf is how long a lateness holds at least. A few seconds cost an alert little, and are
// likely a buffer that will still be there after a quiet night. Minutes are likely one slow request.
func memoryOf(by time.Duration) time.Duration {
	if by <= 10*time.Second {
		return 24 * time.Hour
	}
	return Far
}

// showLateness is for a line that was that late when the log's time was now. The mark goes before the given line.
// It has room to spare in both its numbers, so that a log which is always late needs few marks.
func (p *Plan) showLateness(line int64, by time.Duration, now engine.Time) {
	t := &p.After
	memory := memoryOf(by)
	if t.Lateness.covers(Late{By: by, Until: now.Add(memory)}) {
		return
	}
	late := Late{By: by + min(by/4, time.Second), Until: now.Add(2 * memory)}
	t.Lateness = t.Lateness.Since(t.Now()).With(late)
	p.Marks = append(p.Marks, Mark{Line: line, Kind: ShowsLateness, Late: late})
}
