package spec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/engine"
	"riffle/spec/strictyaml"
)

func parse(t testing.TB, text string) *Spec {
	t.Helper()
	s, err := Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// meaning says what a line is to the first of some specs.
func meaning(line string, specs ...*Spec) string {
	var r Result
	NewMatcher(specs...).Match(Input{Source: "app.log", Lines: [][]byte{[]byte(line)}}, &r)
	return describe(specs[0], &r, &r.Specs[0])
}

func describe(s *Spec, r *Result, m *Matches) string {
	s.NewTimeline(engine.NoTime).Date(r, m, time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC), engine.NoTime)
	if m.Keyless.Count > 0 {
		return "keyless"
	} else if len(m.Hits) == 0 {
		return ""
	}
	h := m.Hits[0]
	key, fields := s.SplitKey(&engine.History{Key: h.Key, Fields: h.Fields})
	text := fmt.Sprintf("%s %s %s", s.Protocol.Events()[h.Number], key, fields)
	if h.At != engine.NoTime {
		text += h.At.UTC().Format(" 2006-01-02T15:04:05.999")
	}
	return text
}

var specs = map[string]string{
	"text": `
prefix: '(?P<host>\w+) app\[(?P<pid>\d*)\]: '
key: [host, pid]
time: {zone: Europe/Berlin}
events:
  root: {match: '^login (?P<user>\w+)', where: {user: [root, admin]}}
  login: ['^login (?P<user>\w+)', '(?i)^welcome straße']
expect: any`,
	"json": `
format: json
key: order.id
events:
  paid: {where: {msg: "paid in €", total: 1.50}}
  other: {where: {msg: {match: '^(?P<verb>\w+)ed'}}}
expect: any`,
	"logfmt": `
format: logfmt
key: [source.name, id]
time: {field: when, layout: '%d.%m.%Y %H:%M', zone: UTC}
redact: 'token=\S+'
events: {seen: 'token=(?P<token>\S+) (?P<rest>.*)'}
expect: any`,
	"mixed": `
columns: [id, note]
key: id
same: note
redact: 'token=\S+'
events:
  due: {cron: '0 2 * * 1-7'}
  quoted: {format: csv, where: {note: {match: 'said "stop" twice|nothing at all'}}}
  listed: {format: json, where: {size: {gt: 1, not: 3}}, each: {id: '\d+'}}
  forked: {prefix: 'worker (?P<id>\d+) ', match: '^forked (?P<child>\d*)', alias: {id: child}, time: {zone: UTC}}
keys: [1]`,
}

var meanings = []struct{ spec, line, want string }{
	{"text", "Mar  1 10:00:00 web1 app[7]: login ada", "login [{host web1} {pid 7}] [{user ada}] 2026-03-01T09:00:00"},
	{"text", "web1 app[]: login root", "root [{host web1} {pid }] [{user root}]"},
	{"text", "web1 app[7]: WELCOME STRAẞE", "login [{host web1} {pid 7}] []"},
	{"text", "web1 app[7]: no login ada", ""},
	{"text", "login ada", ""},
	{"json", `{"ts":1772359200500,"msg":"paid in \u20ac","total":1.50,"order":{"id":12345678901234567890}}`, "paid [{order.id 12345678901234567890}] [] 2026-03-01T10:00:00.5"},
	{"json", `{"msg":"paid in €","total":1.5,"order.id":"a"}`, ""},
	{"json", `{"time":0.001234567,"msg":"\u0073hipped","order.id":"a"}`, "other [{order.id a}] [{verb shipp}]"},
	{"json", `{"msg":"shipped","order":{"id":null}}`, "keyless"},
	{"mixed", `1,"they said ""stop"" twice"`, "quoted [{id 1}] []"},
	{"mixed", `{"id":[7,8],"size":2}`, "listed [{id 7}] []"},
	{"mixed", "2026-03-01 10:00:00 worker 1 forked 2", "forked [{id 1}] [{child 2}] 2026-03-01T10:00:00"},
	{"logfmt", `token=abc id=1 when="02.03.2026 10:00"`, `seen [{source.name app.log} {id 1}] [{token [redacted]} {rest id=1 when="02.03.2026 10:00"}] 2026-03-02T10:00:00`},
}

func TestMeanings(t *testing.T) {
	for _, m := range meanings {
		if got := meaning(m.line, parse(t, specs[m.spec])); got != m.want {
			t.Errorf("%s:\ngot  %s\nwant %s", m.line, got, m.want)
		}
	}
}

func TestKeysNeverMerge(t *testing.T) {
	s := parse(t, specs["text"])
	if a, b := s.MakeKey("a", "bc"), s.MakeKey("ab", "c"); slices.Equal(a, b) {
		t.Errorf("both keys are %q", a)
	}
}

func TestDigests(t *testing.T) {
	const base = "key: k\nevents: {a: '(?P<k>a)(?P<j>)', b: '(?P<k>b)(?P<j>)'}\nexpect: a b\n"
	meaning, keys := parse(t, base).Digests()
	for change, want := range map[string]string{
		base + "timeout: 1s\nseverity: info\ndescription: x\nwarmup: 1s":       "true true",
		strings.Replace(base, "expect: a b", "define: {c: a b}\nexpect: c", 1): "true true",
		base + "once: true":                          "false true",
		strings.Replace(base, "a)", "aa)", 1):        "false true",
		strings.Replace(base, "key: k", "key: j", 1): "false false",
	} {
		if m, k := parse(t, change).Digests(); fmt.Sprint(m == meaning, k == keys) != want {
			t.Errorf("the same meaning and keys: got %t %t, want %s, for\n%s", m == meaning, k == keys, want, change)
		}
	}
}

func packs(t testing.TB) (texts []string) {
	paths, _ := filepath.Glob("../configs/packs/*.yaml")
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, string(text))
	}
	return texts
}

// The prefilter only nominates: with it, each spec finds what it would by trying all its events.
func FuzzPrefilter(f *testing.F) {
	var all []*Spec
	for _, text := range append(packs(f), specs["text"], specs["json"], specs["logfmt"], specs["mixed"]) {
		all = append(all, parse(f, text))
		for _, test := range all[len(all)-1].Tests {
			for line := range strings.SplitSeq(test.Log, "\n") {
				f.Add(line)
			}
		}
	}
	for _, m := range meanings {
		f.Add(m.line)
	}
	matcher := NewMatcher(all...)
	f.Fuzz(func(t *testing.T, line string) {
		if strings.Contains(line, repeatedMark) {
			return
		}
		var filtered Result
		in := Input{Source: "app.log", Lines: [][]byte{[]byte(line)}}
		matcher.Match(in, &filtered)
		for i, s := range all {
			plain, m := Result{input: in}, Matches{}
			plain.reader.input = &plain.input
			if event, _ := plain.classify(s, s.logged, 0, in.Lines[0]); event != nil {
				plain.emit(s, &m, event, 1)
			}
			if got, want := describe(s, &filtered, &filtered.Specs[i]), describe(s, &plain, &m); got != want {
				t.Errorf("%s: got %q, want %q", s.Name, got, want)
			}
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, text := range append(packs(f), specs["text"], specs["json"], specs["logfmt"], specs["mixed"], "a: &a [*a]", "\tevents:", "expect: |\n  a (\n") {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse("test.yaml", []byte(text))
		if problems, placed := errors.AsType[strictyaml.Problems](err); err != nil && (!placed || problems[0].Line < 1 || problems[0].Message == "") {
			t.Fatal("an error without a place:", err)
		} else if err == nil {
			s.Digests()
			for _, m := range meanings {
				meaning(m.line, s)
			}
		}
	})
}

func TestMatchingDoesNotAllocate(t *testing.T) {
	matcher, in := NewMatcher(parse(t, specs["text"]), parse(t, specs["json"])), Input{}
	for _, m := range meanings {
		in.Lines = append(in.Lines, []byte(m.line))
	}
	var r Result
	if n := testing.AllocsPerRun(10, func() { matcher.Match(in, &r) }); n > 0 {
		t.Error(n, "allocations for a batch")
	}
}

func TestBareNullIsNoKey(t *testing.T) {
	s := parse(t, specs["logfmt"])
	for id, want := range map[string]bool{`null`: true, `"null"`: false, `null id=1`: false, `nullable`: false} {
		if isKeyless := meaning("token=a id="+id, s) == "keyless"; isKeyless != want {
			t.Errorf("id=%s: keyless is %t", id, isKeyless)
		}
	}
}

func TestChoicesInAnyCase(t *testing.T) {
	s := parse(t, anyEvent+"severity: ERROR\nformat: Json")
	if s.Severity != "error" || s.base.format != formatJSON {
		t.Errorf("got %s and %s", s.Severity, s.base.format)
	}
}

func TestTabsAreNamed(t *testing.T) {
	for text, place := range map[string]string{
		"events:\n\ta: x\n":          ":2:1:",
		"events:\n  a: x\n \tb: y\n": ":3:2:",
		"tests:\n  -\tname: x\n":     ":2:4:",
	} {
		_, err := Parse("test.yaml", []byte(text))
		if said := fmt.Sprint(err); !strings.Contains(said, place) || !strings.Contains(said, "indented with a tab") {
			t.Errorf("%q: %s", text, said)
		}
	}
}
