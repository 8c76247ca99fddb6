// Package journald is the source of type journald, which reads the systemd
// journal through journalctl and resumes by cursor.
package journald

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/sources"
	"riffle/sources/internal/classic"
	"riffle/sources/lines"
	"riffle/sources/process"
)

func init() { sources.Register("journald", configure) }

const streamName = "journal"

type source struct {
	filters   []string
	fromStart bool
	maxLine   int
}

var match = regexp.MustCompile(`^(?:[A-Z0-9_]+=|\+$)`)

func configure(o sources.Options) sources.Source {
	s := &source{fromStart: o.OneOf("from", "end", "start") == "start", maxLine: o.Int("max_line", lines.DefaultMaxLine, lines.MinMaxLine, lines.MaxMaxLine)}
	add := func(flag string, values ...string) {
		for _, value := range values {
			if value != "" {
				s.filters = append(s.filters, "--"+flag+"="+value)
			}
		}
	}
	add("unit", o.Texts("units")...)
	add("identifier", o.Texts("identifiers")...)
	add("directory", o.Path("directory", ""))
	add("namespace", o.Text("namespace", ""))
	// debug is left out because a filter would also hide entries that have no priority.
	if priority := o.OneOf("priority", append([]string{"debug"}, classic.Severities[:7]...)...); priority != "debug" {
		add("priority", priority)
	}
	for _, text := range o.Texts("matches") {
		if s.filters = append(s.filters, text); !match.MatchString(text) {
			o.Fail("matches", fmt.Sprintf("%q is not a match: write FIELD=value, with the field in capitals, or + between groups", text))
		}
	}
	return s
}

const positionVersion = 1

// position is stored. Until an entry has been read it has only a time.
type position struct {
	Version int    `json:"version"`
	Cursor  string `json:"cursor,omitempty"`
	Micros  int64  `json:"micros"`
}

func (p position) MarshalBinary() ([]byte, error) { return json.Marshal(p) }

// reader is one Run.
type reader struct {
	*source
	position
	sink   sources.Sink
	stream sources.Stream
	// seeking lasts until journalctl has got past the cursor.
	seeking bool
	gap     string
}

func (s *source) Run(ctx context.Context, sink sources.Sink) error {
	r := &reader{source: s, sink: sink, position: position{Version: positionVersion, Micros: 1}}
	if data := sink.Saved().Positions[streamName]; data != nil {
		if err := json.Unmarshal(data, &r.position); err != nil || r.Version != positionVersion {
			return errors.New("the saved position is damaged, or is from a newer release")
		}
	} else if !s.fromStart {
		r.Micros, r.gap = time.Now().UnixMicro(), "reading began at the end of the journal"
	}
	// This finds a missing journalctl, a journal that may not be read and a filter that is refused.
	probe := process.Command(ctx, slices.Concat([]string{"journalctl", "--lines=0"}, s.filters))
	if err := probe.Run(); err != nil {
		return fmt.Errorf("journalctl: %w", err)
	} else if said := probe.Complaint(); said != "" {
		sink.Logger().Warn("journalctl may not see all entries", zap.String("said", said))
	}
	r.stream = sink.Open(streamName)
	b, err := r.stream.Batch(ctx)
	if err != nil {
		return err
	}
	r.send(b, true)
	sink.Ready()
	// Only the end of a run without --follow tells that the backlog is over.
	if err := r.read(ctx, false); err != nil {
		return err
	}
	return errors.Join(errors.New("journalctl ended"), r.read(ctx, true))
}

func (r *reader) send(b *sources.Batch, more bool) {
	b.More, b.Position, b.Gap, r.gap = more, r.position, r.gap, ""
	r.stream.Send(b)
}

func (r *reader) read(ctx context.Context, follow bool) error {
	// With a filter, --after-cursor and -n0 make journalctl 252 skip an entry that it should give.
	command := []string{"journalctl", "--output=json", "--all", "--quiet", "--no-pager", "--no-tail"}
	if r.seeking = r.Cursor != ""; r.seeking {
		command = append(command, "--cursor="+r.Cursor)
	} else {
		command = append(command, fmt.Sprintf("--since=@%d.%06d", r.Micros/1e6, r.Micros%1e6))
	}
	if follow {
		command = append(command, "--follow")
	}
	output, err := process.Command(ctx, append(command, r.filters...)).Stream()
	if err != nil {
		return err
	}
	entries := bufio.NewReaderSize(output, 256<<10)
	for err == nil {
		var b *sources.Batch
		if b, err = r.stream.Batch(ctx); err == nil {
			err = r.fill(b, entries)
			r.send(b, err != nil && (follow || !errors.Is(err, io.EOF)) || err == nil && (!follow || entries.Buffered() > 0))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	if err = errors.Join(err, output.Close()); ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// fill waits for one entry, and adds those that have come with it.
func (r *reader) fill(b *sources.Batch, entries *bufio.Reader) error {
	for first := true; first || entries.Buffered() > 0 && !classic.Full(b); first = false {
		data, err := readEntry(entries, r.maxLine)
		if err != nil {
			return err
		}
		e, ok := parseEntry(data, r.maxLine)
		if !ok {
			r.sink.Drop("unreadable_entry", 1)
			continue
		}
		if r.seeking {
			// The cursor's own entry comes first, unless it has been vacuumed.
			if e.cursor == r.Cursor || e.micros < r.Micros {
				r.seeking = e.cursor != r.Cursor
				continue
			}
			r.seeking, r.gap = false, "the journal no longer has the last entry that was read"
		}
		if r.Cursor, r.Micros, b.Written = e.cursor, e.micros, e.Time; !e.own {
			e.AddTo(b)
		}
	}
	return nil
}
