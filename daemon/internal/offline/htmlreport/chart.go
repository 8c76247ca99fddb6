package htmlreport

import (
	"fmt"
	"strings"
	"time"

	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

// chart has a strip for all violations, and under it one for each place, on one axis.
type chart struct {
	Title, Unit      string
	From, Middle, To string
	All              strip
	Rows             []chartRow
	// Width is that of every strip, in the units of its bars. Their height is stripHeight.
	Width int
}

type chartRow struct {
	*placeView
	Strip strip
}

type strip struct {
	Total, Peak uint64
	Bars        []bar
}

type bar struct {
	X, Y, Height int
	Label        string
}

// These are in the units of page.html, whose bars are a little narrower than their pitch.
const barPitch, stripHeight, lowestBar = 10, 100, 8

// axis is the stretch that a chart shows.
type axis struct {
	scale
	width, firstBar, bars int64
	label                 func(position int64) string
}

func newAxis(s scale, low, high int64) axis {
	const fewestBars = 20 // or one violation would be a bar as wide as the page
	a := axis{scale: s, width: s.widthFor(low, high)}
	a.firstBar = s.bar(low, a.width)
	a.bars = max(s.bar(high, a.width)-a.firstBar+1, fewestBars)
	return a
}

func (a axis) labelOf(bar int64) string { return a.label(a.origin + (a.firstBar+bar)*a.width) }

func (a axis) strip(h *histogram) strip {
	counts := h.merged(a.scale, a.width)
	s := strip{Total: h.total}
	for _, count := range counts {
		s.Peak = max(s.Peak, count)
	}
	for i := range a.bars {
		if count := counts[a.firstBar+i]; count > 0 {
			height := max(lowestBar, int(count*stripHeight/s.Peak))
			s.Bars = append(s.Bars, bar{int(i) * barPitch, stripHeight - height, height, a.labelOf(i) + ": " + readable.Number(count)})
		}
	}
	return s
}

// Path draws all the bars at once, which takes a fraction of the bytes.
func (s strip) Path() string {
	var path strings.Builder
	for _, b := range s.Bars {
		fmt.Fprintf(&path, "M%d %dh8V%dh-8z", b.X, b.Y, stripHeight)
	}
	return path.String()
}

// charts returns one over time, one over lines, both or neither, as the violations have times or not.
func (r *Report) charts(places []*placeView) []chart {
	var charts []chart
	if all := &r.places.spread.byTime; all.total > 0 {
		low, high := all.low, all.high
		if r.first != engine.NoTime {
			low, high = min(low, r.first.UTC().Unix()), max(high, r.last.UTC().Unix())
		}
		a := newAxis(timeScale(), low, high)
		layout := toSecond
		if a.width >= minute {
			layout = toMinute
		}
		a.label = func(position int64) string { return moment(time.Unix(position, 0), layout) }
		c := a.chart(all, places, func(s *spread) *histogram { return &s.byTime })
		c.Title = "Violations over time"
		c.Unit = lengthOf(a.width)
		charts = append(charts, c)
	}
	if all := &r.places.spread.byLine; all.total > 0 {
		a := newAxis(lineScale, 1, max(all.high, r.lastLine))
		a.label = func(position int64) string { return "line " + readable.Number(position) }
		c := a.chart(all, places, func(s *spread) *histogram { return &s.byLine })
		c.Title = "Violations that have no time, by line"
		c.Unit = readable.Count(a.width, "line")
		charts = append(charts, c)
	}
	return charts
}

func (a axis) chart(all *histogram, places []*placeView, of func(*spread) *histogram) chart {
	a.bars += a.bars % 2 // so that the middle is a bar's edge
	c := chart{From: a.labelOf(0), Middle: a.labelOf(a.bars / 2), To: a.labelOf(a.bars), All: a.strip(all), Width: int(a.bars) * barPitch}
	for _, p := range places {
		if h := of(p.spread); h.total > 0 {
			c.Rows = append(c.Rows, chartRow{p, a.strip(h)})
		}
	}
	return c
}

func lengthOf(seconds int64) string {
	switch {
	case seconds >= day:
		return readable.Count(seconds/day, "day")
	case seconds >= hour:
		return readable.Count(seconds/hour, "hour")
	case seconds >= minute:
		return readable.Count(seconds/minute, "minute")
	default:
		return readable.Count(seconds, "second")
	}
}

const toMinute, toSecond, toMillisecond = "2006-01-02 15:04", time.DateTime, "2006-01-02 15:04:05.000"

// moment writes a time in the local zone, as standard output does, or nothing for the zero time.
func moment(t time.Time, layout string) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format(layout)
}
