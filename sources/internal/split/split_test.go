package split

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"riffle/sources"
)

// read feeds input in pieces of a size, through a save and a restore after each.
func read(t *testing.T, input string, size int, rules Rules) (lines []string, cut int) {
	var state struct {
		Splitter Splitter
		Joiner   Joiner
	}
	take := func(b *sources.Batch) {
		for _, line := range b.Lines {
			lines = append(lines, string(line))
		}
		cut += len(b.Cut)
	}
	for piece := range slices.Chunk([]byte(input), size) {
		var b sources.Batch
		state.Splitter.Split(&b, piece, rules.MaxLine)
		state.Joiner.Join(&b, rules, time.Time{})
		take(&b)
		saved, err := json.Marshal(state)
		state.Splitter, state.Joiner = Splitter{}, Joiner{}
		if err != nil || json.Unmarshal(saved, &state) != nil {
			t.Fatalf("the state %s does not survive: %v", saved, err)
		}
	}
	var b sources.Batch
	state.Splitter.Finish(&b, rules.MaxLine)
	state.Joiner.Join(&b, rules, time.Time{})
	state.Joiner.Finish(&b)
	take(&b)
	return lines, cut
}

func utf16(order unicode.Endianness, text string) string {
	encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
	return encoded
}

const at = "2026-03-01T10:00:00.5Z"

func docker(stream, text string) string {
	return `{"log":"` + text + `","stream":"` + stream + `","time":"` + at + `"}` + "\n"
}

var (
	plain     = Rules{MaxLine: 100}
	container = Rules{MaxLine: 100, Container: true}
	multiline = Rules{MaxLine: 100, Multiline: regexp.MustCompile(`^\S`)}
)

var cases = []struct {
	name, input string
	rules       Rules
	want        string
	cut         int
}{
	{"CRLF and no last newline", "a\r\n\r\nb", plain, "a||b", 0},
	{"returns alone", "a\rb\rc", plain, "a|b|c", 0},
	{"a return within a line", "a\rb\nc", plain, "a\rb|c", 0},
	{"a byte order mark", "\ufeffa\nb\n", plain, "a|b", 0},
	{"UTF-16, little end first", utf16(unicode.LittleEndian, "a😀\r\n\u0a0ab\n"), plain, "a😀|\u0a0ab", 0},
	{"UTF-16, big end first", utf16(unicode.BigEndian, "é\nb"), plain, "é|b", 0},
	{"Latin-1 stays as it is", "\xe9\n\xe8\n", plain, "\xe9|\xe8", 0},
	{"colour", "\x1b[1;31ma\x1b[0m\x1b(B b\x1b[K\r\n\x1b\n", plain, "a b|\x1b", 0},
	{"a hole", "a\n\x00\x00\x00b\n", plain, "a|b", 0},
	{"at the cap and over it", strings.Repeat("x", 100) + "\r\n" + strings.Repeat("y", 101) + "\nz\n", plain, strings.Repeat("x", 100) + "|" + strings.Repeat("y", 100) + "|z", 1},
	{"CRI parts of both outputs", at + " stdout P a\n" + at + " stderr P x\n" + at + " stdout F b\n" + at + " stderr F y\n" + at + " stdout F\nstray\n", container, "ab|xy||stray", 0},
	{"Docker parts", docker("stdout", `a \"`) + docker("stderr", `x\r\n`) + docker("stdout", `\u001b[1mb\n`) + docker("stdout", "last"), container, `x|a "b|last`, 0},
	{"a stack trace", " stray\nerror\n\tat one\n\tat two\n\nnext\n", multiline, " stray|error\n\tat one\n\tat two|next", 0},
	{"records of both outputs", at + " stdout F a\n" + at + " stderr F x\n" + at + " stderr F y\n" + at + " stdout F  b\n" + at + " stdout F c\n",
		Rules{MaxLine: 100, Container: true, Multiline: multiline.Multiline}, "a\n b|x|y|c", 0},
	{"a record over the cap", "a\n" + strings.Repeat(" b\n", 60) + "c\n", multiline, "a" + strings.Repeat("\n b", 33) + "|c", 1},
}

func TestLines(t *testing.T) {
	for _, c := range cases {
		for _, size := range []int{1, 2, 3, 7, 4096} {
			if lines, cut := read(t, c.input, size, c.rules); strings.Join(lines, "|") != c.want || cut != c.cut {
				t.Errorf("%s, in pieces of %d: got %q with %d cut", c.name, size, lines, cut)
			}
		}
	}
}

func TestRecordWaitsForFlush(t *testing.T) {
	var j Joiner
	rules, start := multiline, time.Unix(100, 0)
	rules.Flush = time.Second
	b := sources.Batch{Lines: [][]byte{[]byte("a")}, First: 7}
	j.Join(&b, rules, start)
	if again := j.Pause(&b, rules, nil, start); len(b.Lines) != 0 || !b.More || !b.Through.Equal(start) || !again.Equal(start.Add(time.Second)) {
		t.Fatalf("at once: %+v, again at %v", b, again)
	}
	b = sources.Batch{}
	if again := j.Pause(&b, rules, nil, start.Add(time.Second)); len(b.Lines) != 1 || b.Details[0].Line != 7 || b.More || !again.IsZero() {
		t.Fatalf("after the flush time: %+v, again at %v", b, again)
	}
}

func FuzzPieces(f *testing.F) {
	for i, c := range cases {
		f.Add(c.input, uint8(i), uint8(i))
	}
	f.Fuzz(func(t *testing.T, input string, size, kind uint8) {
		rules := Rules{MaxLine: 100, Container: kind&1 != 0}
		if kind&2 != 0 {
			rules.Multiline = multiline.Multiline
		}
		whole, _ := read(t, input, len(input)+1, rules)
		if pieces, _ := read(t, input, int(size)+1, rules); !slices.Equal(whole, pieces) {
			t.Errorf("whole %q, in pieces %q", whole, pieces)
		}
		if slices.ContainsFunc(whole, func(line string) bool { return len(line) > rules.MaxLine }) {
			t.Errorf("a line is over the cap: %q", whole)
		}
	})
}

func TestRecordWithAHalfWrittenLine(t *testing.T) {
	const head, wrapper = "2026-03-01 failed\n", "2026-03-01T10:00:00Z stderr "
	type write struct {
		at   time.Duration
		text string
	}
	for name, c := range map[string]struct {
		writes []write
		want   string
		at     time.Duration
	}{
		"never finished":    {[]write{{0, head + "\tat Ca"}}, "2026-03-01 failed", time.Minute},
		"next record":       {[]write{{0, head + "\x1b[31m2026-03"}}, "2026-03-01 failed", time.Second},
		"too short to tell": {[]write{{0, head + "20"}, {5 * time.Second, "26-"}}, "2026-03-01 failed", 5 * time.Second},
		"finished late": {
			[]write{{0, head + "\tat Ca"}, {40 * time.Second, "rt\n"}, {40500 * time.Millisecond, "cause\n"}},
			"2026-03-01 failed\n\tat Cart\ncause", 41500 * time.Millisecond,
		},
		"container": {
			[]write{{0, wrapper + "F " + head + wrapper + "P \tat Ca\n"}, {20 * time.Second, wrapper + "F rt\n"}},
			"2026-03-01 failed\n\tat Cart", 21 * time.Second,
		},
	} {
		rules := Rules{MaxLine: 100, Container: name == "container", Multiline: regexp.MustCompile(`^\d{4}-`), Flush: time.Second}
		var (
			s  Splitter
			j  Joiner
			b  sources.Batch
			at time.Duration
		)
		for ; at < time.Hour; at += 500 * time.Millisecond {
			b = sources.Batch{}
			if len(c.writes) > 0 && c.writes[0].at == at {
				s.Split(&b, []byte(c.writes[0].text), rules.MaxLine)
				c.writes = c.writes[1:]
			}
			now := time.Unix(1e9, 0).Add(at)
			j.Join(&b, rules, now)
			j.Pause(&b, rules, s.Carry, now)
			if !b.More {
				break
			}
		}
		if len(b.Lines) != 1 || string(b.Lines[0]) != c.want || at != c.at {
			t.Errorf("%s: got %q after %v", name, b.Lines, at)
		}
	}
}
