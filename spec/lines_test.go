package spec

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
)

func match(s *Spec, log string) *Matches {
	var r Result
	NewMatcher(s).Match(Input{Source: "app.log", Lines: bytes.Split([]byte(log), []byte("\n"))}, &r)
	return &r.Specs[0]
}

// eventsOf lists each hit as LINE:EVENT:KEY, and then the oddities.
func eventsOf(s *Spec, log string) string {
	m := match(s, log)
	var words []string
	for _, h := range m.Hits {
		words = append(words, fmt.Sprintf("%d:%s:%s", h.Line+1, s.events[h.Number].name, shownKey(s, &h.Event)))
	}
	for i, o := range []Oddity{m.Keyless, m.Malformed, m.Aliasless, m.Crowded} {
		if o.Count > 0 {
			words = append(words, fmt.Sprintf("%s=%d", []string{"keyless", "malformed", "aliasless", "crowded"}[i], o.Count))
		}
	}
	return strings.Join(words, " ")
}

func TestWhere(t *testing.T) {
	for _, c := range []struct{ form, fit, misfit string }{
		{"{gte: 500, lt: 600}", `500 5e2 599.9 "503"`, `499.99 600 "x" null "" true missing`},
		{"{gt: 9007199254740992}", "9007199254740993", "9007199254740992"},
		{"{lte: -1_000}", "-1000 -1e9", "-999 0"},
		{"[{lt: 200}, {gte: 500}, teapot]", `100 500 "teapot"`, "200 missing"},
		{"{not: [probe-agent, monitor-agent]}", `"ada" null missing`, `"probe-agent" "monitor-agent"`},
		{"{not: {gte: 500}}", `499 "x" missing`, "500"},
		{"{not: {not: {match: ^a}}}", `"ab"`, `"b" missing`},
		{"{gte: 500, not: 503}", "500", "503 1 missing"},
		{"{match: '.', not: probe}", `"ada"`, `"probe" missing`},
	} {
		s := parse(t, "format: json\nevents: {a: {where: {v: "+c.form+"}}}")
		for values, want := range map[string]string{c.fit: "1:a:", c.misfit: ""} {
			for value := range strings.FieldsSeq(values) {
				line := strings.Replace(`{"v":`+value+`}`, `"v":missing`, "", 1)
				if got := eventsOf(s, line); got != want {
					t.Errorf("%s on %s: got %q", c.form, line, got)
				}
			}
		}
	}
}

func TestLines(t *testing.T) {
	const table = "format: csv\ncolumns: [id, step, note]\nkey: id\nevents: {a: {where: {step: {not: other}}}}\n"
	for name, c := range map[string]struct{ spec, log, want string }{
		"headers and blank lines":   {table, "\ufeffID,Step,Remark\n\n1,x,\nid,step,note", "3:a:1"},
		"a header with spaces":      {table, "id, step, note", ""},
		"a header in another order": {table, "step,id,note\nx,1,y", "2:a:1"},
		"quotes":                    {table, "\"1,\"\"2\",x,y\n\"1,x,y\n\"1\"2,x,y\n1\"2,x,y", `1:a:1,"2 4:a:1"2 malformed=2`},
		"rows of other lengths":     {table, "1,x\n2,other\n3,x,y,z\n4;x;y\n,x,y", "1:a:1 3:a:3 keyless=1 malformed=2"},
		"tabs":                      {table + "separator: tab", "\"GET\" /\tx\ty\n\"a\tb\"\tx\ty", "1:a:\"GET\" / 2:a:a\tb"},
		"a row after a prefix":      {table + "prefix: 'app: '", "x app: 1,x,y\n2,x,y", "1:a:1"},
		"a doubled quote in what is looked for": {
			"format: csv\ncolumns: ['', note]\nevents: {a: {where: {note: 'they said \"stop\" twice'}}}", `1,"they said ""stop"" twice"`, "1:a:"},
		"JSON and text": {
			"format: json\nkey: id\nevents: {a: {where: {msg: started}}, b: {format: text, match: 'answered (?P<id>.)', where: {id: [1, 2]}}}",
			`{"msg":"st\u0061rted","id":1}` + "\nanswered 1\nnot started\n" + `{"msg":"started","id"`, "1:a:1 2:b:1 malformed=1"},
		"JSON and CSV": {
			"columns: [id, step]\nkey: id\nevents: {a: {format: json, where: {step: started}}, b: {format: csv, where: {step: finished}}}",
			`{"step":"started","id":1}` + "\n1,finished\n1,other\n{}\nneither", "1:a:1 2:b:1 malformed=1"},
		"prefixes": {
			"prefix: 'daemon (?P<id>.) '\nkey: id\nevents: {a: ^x, b: {prefix: 'kernel (?P<id>.) ', match: ^x}, c: {prefix: '', match: '^(?P<id>.) x'}}",
			"daemon 1 x\nkernel 2 x\n3 x\nother 4 x", "1:a:1 2:b:2 3:c:3"},
		"each in text": {
			"key: [h, b]\nevents: {a: {match: '(?P<h>.) (?P<b>.*)', each: {b: '\\d*'}}}", "x 2 1 2\ny none", "1:a:x/2 1:a:x/1 keyless=1"},
		"each in an array": {
			"format: json\nkey: b\nevents: {a: {match: ., each: {b: '\"(?P<b>[^\"]+)\"'}}}", `{"b":["x\/1", "y 2"]}`, "1:a:x/1 1:a:y 2"},
		"each with redact": {
			"key: b\nredact: 'secret \\d'\nevents: {a: {match: '(?P<b>.*)', each: {b: '\\d'}}}", "1 secret 2", "1:a:1 1:a:[redacted]"},
		"each with scope": {
			"key: [h, p]\nevents: {a: {match: '(?P<h>.*)', each: {h: '\\w'}, scope: h}}", "x y", "1:a:x/ 1:a:y/"},
		"an empty scope value": {"key: [h, p]\nevents: {a: {match: 'up(?P<h>.*)', scope: h}}", "up", "1:a:/"},
	} {
		if got := eventsOf(parse(t, c.spec), c.log); got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, c.want)
		}
	}
}

func TestEachIsBounded(t *testing.T) {
	s := parse(t, "key: b\nevents: {a: {match: '(?P<note>x*)(?P<b>.*)', each: {b: '\\d+'}}}")
	var list strings.Builder
	for i := range maxEach {
		fmt.Fprint(&list, " ", i)
	}
	for _, c := range []struct {
		line          string
		hits, crowded int
	}{
		{list.String() + " 0", maxEach, 0},
		{list.String() + " 99999", maxEach, 1},
		{strings.Repeat("x", maxEachBytes/32) + list.String(), 32, 1},
	} {
		if m := match(s, c.line); len(m.Hits) != c.hits || m.Crowded.Count != c.crowded {
			t.Errorf("got %d hits and %d crowded lines, want %d and %d", len(m.Hits), m.Crowded.Count, c.hits, c.crowded)
		}
	}
}

func TestKeysOfOneLineShareItsText(t *testing.T) {
	s := parse(t, "key: b\nredact: 'secret=x+!'\nevents: {a: {match: ':(?P<b>.*)', each: {b: '\\d+'}}}")
	list := func(keys int) string {
		text := ":"
		for i := range keys {
			text += fmt.Sprint(" ", i)
		}
		return text
	}
	long := strings.Repeat("x", sharedText)
	for name, c := range map[string]struct{ line, want string }{
		"a few keys keep it whole": {long[:1000] + list(10), long[:1000] + list(10)},
		"two keys keep half each":  {long + list(2), long[:sharedText/2] + "…"},
		"many keep its beginning":  {list(1000), list(1000)[:leastText] + "…"},
		"a character is not split": {long[:leastText-1] + "é" + list(1000), long[:leastText-1] + "…"},
		"a secret is masked first": {"secret=" + long + "!" + list(1000), ("[redacted]" + list(1000))[:leastText] + "…"},
	} {
		hits := match(s, c.line).Hits
		for _, hit := range []Hit{hits[0], hits[len(hits)-1]} {
			if string(hit.Text) != c.want {
				t.Errorf("%s: got %q, want %q", name, hit.Text, c.want)
			}
		}
	}
}

func TestTimesOfSeveralKindsOfLine(t *testing.T) {
	const utc = "time: {zone: UTC}\n"
	for name, c := range map[string]struct{ spec, log, want string }{
		"zones by prefix": {utc + "events: {a: A, b: {prefix: ' east ', match: B, time: {zone: '+02:00'}}}",
			"2026-03-01 10:00:00 A\n2026-03-01 12:01:00 east B\n2026-03-01 10:02:00 A\n2026-03-01 12:03:00 east idle",
			"03-01T10:00 03-01T10:01 03-01T10:02 to 03-01T10:03"},
		"the zone of the last event": {utc + "events: {a: A, b: {match: B, time: {zone: '+02:00'}}}",
			"2026-03-01 12:01:00 B\n2026-03-01 12:03:00 idle", "03-01T10:01 to 03-01T10:03"},
		"the layout that fits": {utc + "events: {a: A, b: {match: B, time: {layout: '%d.%m.%Y %H:%M', zone: UTC}}}",
			"2026-03-01 10:00:00 A\n01.03.2026 10:05 idle", "03-01T10:00 to 03-01T10:05"},
		"JSON among text": {utc + "events: {a: A, b: {format: json, where: {m: B}, time: {field: at, zone: UTC}}}",
			"2026-03-01 10:00:00 A\n" + `{"due":"2026-05-05 00:00:00","at":"2026-03-01 10:05:00"}`, "03-01T10:00 to 03-01T10:05"},
		"columns for date and time": {utc + "format: csv\ncolumns: [step, date, time]\nevents: {a: {where: {step: A}}}",
			"step,date,time\nA,2026-03-01,10:00:00\nidle,2026-03-01,10:05:00", "03-01T10:00 to 03-01T10:05"},
		"several hits on a line": {utc + "key: k\nevents: {a: {match: 'A(?P<k>.*)', each: {k: '\\d'}}}",
			"23:59:00 A 1 2\n00:01:00 idle\nA 3 4\n00:02:00 A 5 6",
			"05-31T23:59 05-31T23:59 06-01T00:01 06-01T00:01 06-01T00:02 06-01T00:02 to 06-01T00:02"},
	} {
		for _, batchSize := range []int{1, 2, 100} {
			if got := datesOf(parse(t, c.spec), c.log, batchSize); got != c.want {
				t.Errorf("%s, in batches of %d:\ngot  %s\nwant %s", name, batchSize, got, c.want)
			}
		}
	}
}
