package htmlreport

import (
	"sync"
	"time"

	"riffle/daemon/violation"
)

// maxBars is as many as a chart has.
const maxBars = 120

// scale says how wide bars may be. Each width is a multiple of the one before, so bars merge exactly.
type scale struct {
	widths []int64
	// origin is where some bar of every width begins.
	origin int64
}

const minute, hour, day = 60, 60 * 60, 24 * 60 * 60

var (
	// timeScale is in seconds. Its days begin at local midnight, by the zone's present offset.
	timeScale = sync.OnceValue(func() scale {
		_, offset := time.Now().Zone()
		return scale{[]int64{1, 5, 15, 30, minute, 5 * minute, 15 * minute, 30 * minute, hour, 3 * hour, 6 * hour, 12 * hour, day}, -int64(offset)}
	})
	lineScale = scale{[]int64{1, 5, 10, 50, 100, 500, 1000, 5000, 10_000, 50_000, 100_000}, 1}
)

// bar returns the number of the bar that a position is in.
func (s scale) bar(position, width int64) int64 {
	offset := position - s.origin
	if offset < 0 {
		offset -= width - 1
	}
	return offset / width
}

// widthFor returns the narrowest width at which maxBars cover a range. Past the scale's own, widths double.
func (s scale) widthFor(low, high int64) int64 {
	width := s.widths[0]
	for i := 1; s.bar(high, width)-s.bar(low, width) >= maxBars; i++ {
		if i < len(s.widths) {
			width = s.widths[i]
		} else {
			width *= 2
		}
	}
	return width
}

// histogram counts positions whose range is not known beforehand, in at most maxBars.
type histogram struct {
	total            uint64
	low, high, width int64
	bars             map[int64]uint64
}

func (h *histogram) add(s scale, position int64) {
	if h.total == 0 {
		*h = histogram{low: position, high: position, width: s.widths[0], bars: map[int64]uint64{}}
	}
	h.total++
	h.low = min(h.low, position)
	h.high = max(h.high, position)
	if s.bar(h.high, h.width)-s.bar(h.low, h.width) >= maxBars {
		width := s.widthFor(h.low, h.high)
		h.bars = h.merged(s, width)
		h.width = width
	}
	h.bars[s.bar(position, h.width)]++
}

// merged returns the bars at a width that is at least the histogram's own.
func (h *histogram) merged(s scale, width int64) map[int64]uint64 {
	bars := map[int64]uint64{}
	for number, count := range h.bars {
		bars[s.bar(s.origin+number*h.width, width)] += count
	}
	return bars
}

// spread counts violations by their times, or by their lines if they have none.
type spread struct{ byTime, byLine histogram }

func (s *spread) add(v *violation.Violation) {
	if v.At.IsZero() {
		s.byLine.add(lineScale, max(v.Line, 1))
	} else {
		s.byTime.add(timeScale(), v.At.Unix())
	}
}
