package spec

import (
	"math"
	"strconv"
	"time"

	"riffle/spec/internal/decimal"
)

// maxPlus is longer than any connection lasts. A larger value is in another unit, or is no duration.
const maxPlus = 366 * 24 * time.Hour

// took returns the open line's time.plus, which is zero if the line has none or it cannot be read.
func (r *lineReader) took(s *Spec, t *timing) (took time.Duration, isRead bool) {
	if t.plus == noField {
		return 0, true
	}
	value, found, null := r.value(s, t.plus)
	if !found {
		// The spec's own time is for all of its events, of which only some end a piece of work.
		return 0, t.text == s.base.time.text
	}
	if null {
		return 0, true
	}
	return parseTook(value, t.unit)
}

// parseTook reads a number of units, or a duration that has its own unit.
func parseTook(value []byte, unit time.Duration) (took time.Duration, isRead bool) {
	switch string(value) {
	case "", "-", "-1": // how Apache, nginx and HAProxy say that nothing was timed
		return 0, true
	}
	var nanos float64
	var err error
	if _, isNumber := decimal.Parse(value); isNumber {
		nanos, err = strconv.ParseFloat(string(value), 64)
		nanos *= float64(unit)
	} else {
		took, err = time.ParseDuration(string(value))
		nanos = float64(took)
	}
	if err != nil || nanos < 0 || nanos > float64(maxPlus) {
		return 0, false
	}
	return time.Duration(math.Round(nanos)), true
}

// addTook keeps the time.plus of the latest hit.
func (r *Result) addTook(s *Spec, out *Matches, e *event, isMisfit bool) {
	took, isRead := r.reader.took(s, &e.dialect.time)
	if isMisfit {
		took = 0 // the time that stands in, such as a syslog header's, is not the start
	}
	hits := len(out.Hits)
	isFirstOfLine := hits == 1 || out.Hits[hits-2].Line != out.Hits[hits-1].Line
	if !isRead && isFirstOfLine {
		out.addCause(badDuration, r.reader.number)
	}
	out.took = append(out.took, took)
}

// Plus returns the duration that time.plus adds to the timestamp of Hits[hit].
func (m *Matches) Plus(hit int) time.Duration {
	if hit >= len(m.took) {
		return 0
	}
	return m.took[hit]
}

// tookAt returns the time.plus of any line in r. It is added once the line's stamp is
// resolved, since a year, a day and a side of a daylight saving change are those of the start.
func (t *Timeline) tookAt(r *Result, m *Matches, line int) time.Duration {
	if !t.spec.hasPlus {
		return 0
	}
	next, isEvent := m.hitAt(line)
	if isEvent {
		return m.took[next]
	}
	d := r.reader.openToDate(t.spec, t.dialectBefore(m, next), line)
	took, _ := r.reader.took(t.spec, &d.time)
	return took
}
