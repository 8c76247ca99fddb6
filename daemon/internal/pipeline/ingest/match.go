package ingest

import (
	"bytes"
	"slices"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/spec"
)

func (d *delivery) match() {
	d.wiring = d.stream.source.wiring.Load()
	in := spec.Input{Source: d.Name, Lines: d.Lines, Headers: d.headersBefore}
	in.Probed = probedLines(len(d.wiring.specs)) - d.linesBefore
	if len(d.Details) > 0 {
		in.Field = d.field
		in.Time = d.time
	}
	if len(d.Cut) > 0 {
		in.IsCut = d.cutLines()
	}
	d.wiring.matcher.Match(in, &d.Result)
	for i := range d.Result.Specs {
		d.dropOwnOutput(&d.Result.Specs[i])
	}
}

// probedLines is how many of a stream's first lines are searched for values that nearly fit.
// A log's way of writing shows early, and each spec has to read each of those lines.
func probedLines(specs int) int {
	const most, forAllSpecs = 1000, 10_000
	return min(most, forAllSpecs/max(specs, 1))
}

// rematch is for a batch that may have been matched before a reload.
func (d *delivery) rematch() {
	if d.wiring != d.stream.source.wiring.Load() {
		d.match()
	}
}

func (d *delivery) dropOwnOutput(m *spec.Matches) {
	for at := range m.Hits {
		if line := int(m.Hits[at].Line); len(d.Lines[line]) >= shortestOwn && isOwn(d.Lines[line]) {
			before := len(m.Hits)
			m.Hits = slices.DeleteFunc(m.Hits, func(h spec.Hit) bool { return isOwn(d.Lines[h.Line]) })
			d.stream.source.p.Board.Add(notice.Subject{Reason: notice.Own}, before-len(m.Hits), d.Where(line))
			return
		}
	}
}

func (d *delivery) field(line int, name string) ([]byte, bool) {
	for _, f := range d.Details[line].Fields {
		if f.Name == name {
			return f.Value, true
		}
	}
	return nil, false
}

func (d *delivery) time(line int) time.Time { return d.Details[line].Time }

var ownStart, ownMark = []byte(`{"level":"`), []byte(`","msg":"violation","id":"`)

// shortestOwn is less than a violation's fixed parts alone.
const shortestOwn = 200

// isOwn finds a violation that has come back through the journal or syslog.
// It quotes the line that caused it, and so would cause another.
func isOwn(line []byte) bool {
	if len(line) < shortestOwn {
		return false
	}
	at := bytes.Index(line, ownStart)
	if at < 0 || !bytes.Contains(line[at:min(len(line), at+shortestOwn/2)], ownMark) {
		return false
	}
	// It must be the whole message, or any user who gets text into a log could hide a line.
	header := bytes.TrimRight(line[:at], " ")
	if len(header) == 0 {
		return true
	}
	if bytes.Contains(header, []byte(": ")) {
		return false // the message began before it
	}
	const fieldsOf5424 = 7
	endsWithTag := header[len(header)-1] == ':'
	is5424 := header[0] == '<' && len(bytes.Fields(header)) == fieldsOf5424
	return endsWithTag || is5424
}

// cutLines tells which lines were cut. Not every source can number them, but none is longer than they are.
func (d *delivery) cutLines() func(line int) bool {
	longest := 0
	for _, line := range d.Lines {
		longest = max(longest, len(line))
	}
	return func(line int) bool {
		return len(d.Lines[line]) == longest || slices.Contains(d.Cut, d.First+int64(line))
	}
}
