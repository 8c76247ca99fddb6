package explain

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/waits"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
	"riffle/sources"
	"riffle/spec"
)

const (
	// maxShapes bounds memory on a log in which no two lines are alike.
	maxShapes   = 10_000
	shownShapes = 10
	longestLine = 160
)

// shape counts lines that differ only in their numbers and ids.
type shape struct {
	count       int
	first, text string
}

// census counts what a spec makes of a log's lines.
type census struct {
	spec   *spec.Spec
	hits   []int
	waits  *waits.Recorder
	passed int
	shapes map[string]*shape
	// refused is the first line that did not pass the prefix.
	refused string
	kinds   map[string]int
	first   []*violation.Violation
}

var varying = regexp.MustCompile(`[\w.-]*\d[\w.-]*`)

// Log says what became of a log's lines under a spec. With values, it follows the keys that have them.
func Log(ctx context.Context, w io.Writer, job check.Job, values []string) (*check.Result, error) {
	s := job.Specs[0]
	p := newPage(w)
	c := &census{spec: s, hits: make([]int, len(s.Protocol.Events())), shapes: map[string]*shape{}, kinds: map[string]int{}}
	c.waits = waits.NewRecorder(len(c.hits))
	job.Inspect = c.inspect
	job.Report = c.report
	job.Judged = c.waits.Judged
	var st *story
	if len(values) > 0 {
		var err error
		st, err = newStory(p, s, values)
		if err != nil {
			return nil, err
		}
		job.Inspect = nil
		job.Report = st.report
		job.Judged = st.judged
		job.Gap = st.gap
		job.Copy = st.copied
	}
	result := check.Run(ctx, job)
	if st != nil {
		st.end()
	} else {
		c.write(p, result.Lines)
	}
	fmt.Fprintln(w)
	return result, nil
}

func (c *census) report(found *violation.Violation) {
	const shown = 3
	c.kinds[found.Kind]++
	if len(c.first) < shown {
		c.first = append(c.first, found)
	}
}

func (c *census) inspect(_ *spec.Spec, b *sources.Batch, m *spec.Matches) {
	hits := m.Hits
	for i, line := range b.Lines {
		if len(hits) > 0 && hits[0].Line == int64(i) {
			c.passed++
			for ; len(hits) > 0 && hits[0].Line == int64(i); hits = hits[1:] {
				c.hits[hits[0].Number] += hits[0].Count
			}
			continue
		}
		rest, passed := c.spec.Concerns(line)
		if !passed && len(line) == 0 {
			c.passed++ // nothing is wrong with it, and there is nothing to show
			continue
		}
		if !passed {
			if c.refused == "" {
				c.refused = shownLine(c.spec.Redact(line))
			}
			continue
		}
		c.passed++
		name := string(varying.ReplaceAllLiteral(rest[:min(len(rest), longestLine)], []byte("#")))
		if known := c.shapes[name]; known != nil {
			known.count++
		} else if len(c.shapes) < maxShapes {
			number := b.First + int64(i)
			if len(b.Details) > 0 {
				number = b.Details[i].Line
			}
			// A pattern to redact may need the part before the prefix's end.
			if masked := c.spec.Redact(line); string(masked) != string(line) {
				rest = masked
			}
			c.shapes[name] = &shape{1, readable.Place(b.Name, number), shownLine(rest)}
		}
	}
}

func shownLine(line []byte) string {
	return readable.Safe(readable.Cut(readable.Valid(line), longestLine))
}

func (c *census) write(p page, lines uint64) {
	p.heading("Lines")
	p.rows("read", readable.Number(lines))
	if uint64(c.passed) < lines {
		p.rows("passed", readable.Number(c.passed)+" have the spec's prefix and format; the first that has not:", "  "+c.refused)
	}
	p.heading("Events")
	events := c.spec.Protocol.Events()
	for number, name := range events {
		count := fmt.Sprintf("%9s", readable.Number(c.hits[number]))
		if c.spec.Rules.Roles[name].Scheduled {
			count = fmt.Sprintf("%9s", "by cron")
		} else if c.hits[number] == 0 {
			count = p.Severe("warning", count)
		}
		fmt.Fprintf(p, "  %s  %s\n", count, name)
	}
	c.writeWaits(p)
	if len(c.shapes) > 0 {
		p.heading("Commonest lines that passed but gave no event, as event patterns see them")
	}
	shapes := slices.SortedFunc(maps.Values(c.shapes), func(a, b *shape) int {
		return cmp.Or(b.count-a.count, cmp.Compare(a.text, b.text))
	})
	for _, s := range shapes[:min(len(shapes), shownShapes)] {
		fmt.Fprintf(p, "  %9s  %s  %s\n", readable.Number(s.count), s.text, p.Faint("("+s.first+")"))
	}
	if len(c.first) == 0 {
		return
	}
	p.heading("Violations")
	for _, kind := range slices.Sorted(maps.Keys(c.kinds)) {
		fmt.Fprintf(p, "  %9s  %s\n", readable.Number(c.kinds[kind]), kind)
	}
	for _, found := range c.first {
		fmt.Fprintf(p, "  %s: %s\n", readable.Place(found.Source, found.Line), found.Reason)
	}
	if len(c.spec.Key) > 0 {
		fmt.Fprintln(p, p.Faint("  To follow one key through the log, add --key VALUE."))
	}
}

// writeWaits is for choosing timeouts.
func (c *census) writeWaits(p page) {
	if !slices.ContainsFunc(c.waits.After, func(w waits.Waits) bool { return w.Count > 0 }) {
		return
	}
	p.heading("Waits for a pending key's next event")
	fmt.Fprintln(p, p.Faint(fmt.Sprintf("  %9s  %9s  %9s  %9s  %s", "count", "median", "99%", "longest", "after")))
	for number, name := range c.spec.Protocol.Events() {
		if w := &c.waits.After[number]; w.Count > 0 {
			fmt.Fprintf(p, "  %9s  %9s  %9s  %9s  %s\n", readable.Number(w.Count),
				waits.Roughly(w.Percentile(50)), waits.Roughly(w.Percentile(99)), waits.Roughly(w.Longest), name)
		}
	}
}
