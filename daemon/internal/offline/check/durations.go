package check

import (
	"cmp"
	"regexp"
	"strings"
	"time"
)

// durationPlace is where lines say how long their work took.
type durationPlace struct {
	// name is for people, and field and unit are for time.plus.
	name, field, unit string
}

// Only what is plainly a duration is tried. A port or a size, taken for one, would cure a wrong clock too.
var (
	// haproxyTimers are the five of an HTTP line before its status, or the three of a TCP line, after backend/server.
	haproxyTimers = regexp.MustCompile(`\] \S+ \S+/\S+ (?:-?\d+/){2,4}\+?(\d+) `)
	// accessEnd is a number after the fields of the common or the combined format: Apache's %D, or seconds with a fraction.
	accessEnd = regexp.MustCompile(`" \d{3} (?:\d+|-)(?: "[^"]*" "[^"]*")?(?: \S+)*? (\d+(?:\.\d+)?)(?: \S+)?$`)
	// namedDuration has a field's name, its number and that number's unit.
	namedDuration = regexp.MustCompile(`(?i)\b([\w.]*(?:took|taken|duration|elapsed|latency|(?:request|response|total)_?time)\w*|rt|dur)"?[=: ] ?"?\+?(\d+(?:\.\d+)?)(ns|us|µs|ms|s)?\b`)
	unitInName    = regexp.MustCompile(`(?:_|\b)(ns|us|ms|s)$`)
)

// durationsIn returns all that looks like a duration in a line.
func durationsIn(line string) map[durationPlace]time.Duration {
	all := map[durationPlace]time.Duration{}
	add := func(place durationPlace, number string) {
		if took, err := time.ParseDuration(number + place.unit); err == nil {
			all[place] = took
		}
	}
	if found := haproxyTimers.FindStringSubmatch(line); found != nil {
		add(durationPlace{"the last of HAProxy's timers", "took", "ms"}, found[1])
	}
	if found := accessEnd.FindStringSubmatch(line); found != nil {
		add(durationPlace{"the number after the access log's usual fields", "took", usualUnit(found[1], "us")}, found[1])
	}
	for _, found := range namedDuration.FindAllStringSubmatch(line, -1) {
		name, number, unit := found[1], found[2], strings.ToLower(found[3])
		if suffix := unitInName.FindStringSubmatch(name); suffix != nil {
			unit = cmp.Or(unit, suffix[1])
		}
		add(durationPlace{"the value of " + name, name, cmp.Or(unit, usualUnit(number, "ms"))}, number)
	}
	return all
}

// usualUnit is seconds for a number with a fraction.
func usualUnit(number, ofWholeNumbers string) string {
	if strings.Contains(number, ".") {
		return "s"
	}
	return ofWholeNumbers
}
