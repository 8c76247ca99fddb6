package journald

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"riffle/sources/internal/classic"
)

// fastForwardAfter is how many entries of a backlog show that it is worth two more runs of journalctl.
const fastForwardAfter = 500

// errLongBacklog ends a pass over every entry, so that the reader can fast-forward.
var errLongBacklog = errors.New("the backlog is long")

// candidates returns alternatives for journalctl that fit every entry which the filter
// chooses, and the notices of loss. It returns nil if that takes all entries.
func (f filter) candidates() []group {
	var groups []group
	isPattern := func(unit string) bool { return strings.ContainsAny(unit, `*?[\`) }
	switch {
	case len(f.units) > 0 && !slices.ContainsFunc(f.units, isPattern):
		for _, field := range unitFields {
			groups = append(groups, group{field: f.units})
		}
	case len(f.identifiers) > 0:
		groups = []group{{"SYSLOG_IDENTIFIER": f.identifiers}}
	case len(f.groups) > 0:
		groups = slices.Clone(f.groups)
	case len(f.priorities) > 0:
		groups = []group{{"PRIORITY": f.priorities}}
	default:
		return nil
	}
	return append(groups, group{"MESSAGE_ID": {suppressionID}})
}

// fastForward reads only the candidates, up to the entry that is the journal's last when it begins.
// It cannot tell whether the position's entry has been vacuumed, so that must be known already.
func (r *reader) fastForward(ctx context.Context) error {
	last, err := r.journalctl.lastEntry(ctx, r.machine)
	if err != nil || last == nil || r.position.covers(last) {
		return err
	}
	if r.machine == "" && r.position.ownerOf(last.machine) == noReader {
		return newHostError{last.machine}
	}
	end := bookmark{Cursor: last.cursor, Micros: last.micros}
	output, err := r.journalctl.candidateEntries(ctx, r.machine, r.position.bookmark, r.filter.candidates())
	if err != nil {
		return err
	}
	err = r.handleUpTo(ctx, bufio.NewReader(output), end)
	ended := output.Close()
	if errors.Is(err, io.EOF) {
		// Only a journalctl that ran to its end has shown that no candidate is left.
		err = errors.Join(ended, ctx.Err())
		if err == nil {
			r.position.bookmark = end
		}
	}
	r.send(true)
	return err
}

// handleUpTo returns nil at the first entry that came after the end, and leaves that for the next pass.
func (r *reader) handleUpTo(ctx context.Context, entries *bufio.Reader, end bookmark) error {
	start := r.position.bookmark
	isPastStart := false
	for {
		err := r.takeBatch(ctx)
		if err != nil {
			return err
		}
		data, err := readEntry(entries, r.maxLine)
		if err != nil {
			return err
		}
		e, ok := parseEntry(data)
		switch {
		case !ok:
			r.sink.Drop("unreadable_entry", 1)
			continue
		case !isPastStart && start.covers(e):
			continue
		case !end.covers(e):
			return nil
		}
		isPastStart = true
		err = r.handle(ctx, e)
		if err != nil {
			return err
		}
		if classic.Full(r.batch) {
			r.send(true)
		}
	}
}
