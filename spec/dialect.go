package spec

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"riffle/spec/internal/record"
)

// format is how a line holds its own fields.
type format uint8

const (
	formatText format = iota
	formatJSON
	formatLogfmt
	formatCSV
)

var formatNames = []string{formatText: "text", formatJSON: "json", formatLogfmt: "logfmt", formatCSV: "csv"}

func (f format) String() string { return formatNames[f] }

// isStrict is for the formats that a line can fail to be in.
func (f format) isStrict() bool { return f == formatJSON || f == formatCSV }

// dialect is one kind of line. Events that read lines alike share one, so pointers can be compared.
type dialect struct {
	prefix *capturer
	format format
	time   timing
}

func (d *dialect) String() string {
	return fmt.Sprintf("%s %q %q", d.format, d.time.text, d.prefixText())
}

func (d *dialect) prefixText() string {
	if d.prefix == nil {
		return ""
	}
	return d.prefix.String()
}

// isSelective reports whether there are lines that are not of the dialect.
func (d *dialect) isSelective() bool { return d.prefix != nil || d.format.isStrict() }

// datesByTextAlone reports whether no field can change a line's time.
func (d *dialect) datesByTextAlone() bool {
	return d.format == formatText && d.time.named == noField && len(d.time.usual) == 0
}

// firstDialect is what a log's lines are taken for until one of them is an
// event: the spec's own dialect, unless every event has another.
func (s *Spec) firstDialect() *dialect {
	if len(s.dialects) == 0 || slices.Contains(s.dialects, s.base) {
		return s.base
	}
	return s.dialects[0]
}

// isBareJSON reports whether every line should be a JSON object and nothing else.
func (s *Spec) isBareJSON() bool {
	isOther := func(d *dialect) bool { return d.format != formatJSON || d.prefix != nil }
	return len(s.dialects) > 0 && !slices.ContainsFunc(s.dialects, isOther)
}

// takesAnyText reports whether one of the spec's formats suits every line.
func (s *Spec) takesAnyText() bool {
	return slices.ContainsFunc(s.dialects, func(d *dialect) bool { return !d.format.isStrict() })
}

// claimsEveryLine reports whether a line is malformed unless one of the spec's dialects reads it.
func (s *Spec) claimsEveryLine() bool {
	return !s.takesAnyText() && slices.ContainsFunc(s.dialects, func(d *dialect) bool { return d.prefix == nil })
}

// Concerns reports whether a line has the prefix and the format of one of the
// spec's events, and returns what the event's patterns would see of it.
func (s *Spec) Concerns(line []byte) (rest []byte, ok bool) {
	r := lineReader{input: new(Input)}
	for _, d := range s.dialects {
		if r.open(s, d, 0, line).hasFields() {
			return r.rest, true
		}
		// Only its log's header can say which separator a row has.
		isAfterPrefix := d.prefix == nil || len(r.rest) < len(line)
		if d.format == formatCSV && isAfterPrefix && bytes.ContainsAny(r.rest, strings.Join(record.Separators, "")+string(s.table.Separator)) {
			return r.rest, true
		}
	}
	return r.rest, false
}
