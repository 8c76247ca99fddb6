package spec

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"riffle/engine"
)

func shownKey(s *Spec, e *engine.Event) string {
	key, _ := s.SplitKey(&engine.History{Key: e.Key, Fields: e.Fields})
	var values []string
	for _, f := range key {
		values = append(values, string(f.Value))
	}
	return strings.Join(values, "/")
}

const sessions = `
prefix: '^(?P<host>\w+) (?P<pid>\d+) '
key: [host, pid]
same: user
events:
  opened: '^opened (?P<user>\S+)'
  forked: {match: '^forked ?(?P<child>\d*)', alias: {pid: child}, severity: Critical, rate: {max: 2, per: 90m}}
  rebooted: {prefix: '^(?P<host>\w+) kernel ', match: '^up', scope: host, ends: true}
timeout: 30d
`

func TestRules(t *testing.T) {
	s := parse(t, sessions)
	forked, rebooted := s.Rules.Roles["forked"], s.Rules.Roles["rebooted"]
	got := fmt.Sprintf("%v %v %t %d %t %v %v %t", s.Rules.Key, s.Rules.Same, s.Rules.OneLog, len(s.Rules.Roles), forked.Aliases, forked.Rate, *rebooted.Scope, rebooted.Ends)
	if want := "[host pid] [user] false 2 true {2 1h30m0s } {[0]} true"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	got = strings.Join([]string{s.SeverityOf("forked"), s.SeverityOf("opened"), s.AsWritten(720 * time.Hour), s.AsWritten(90 * time.Minute), s.AsWritten(time.Hour)}, ",")
	if want := "critical,,30d,90m,"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if !parse(t, specs["logfmt"]).Rules.OneLog {
		t.Error("source.name in the key does not imply one_log")
	}
}

func TestScopesAndAliasesAgreeWithKeys(t *testing.T) {
	for _, redact := range []string{"", "redact: web1"} {
		s := parse(t, sessions+redact)
		m := match(s, "web1 1 forked 2\nweb1 kernel up\nweb1 1 forked")
		forked, rebooted := m.Hits[0], m.Hits[1]
		if !bytes.Equal(forked.Key, s.MakeKey("web1", "1")) || !bytes.Equal(forked.Links.Alias, s.MakeKey("web1", "2")) {
			t.Errorf("%s: the key is %q, and its alias %q", redact, forked.Key, forked.Links.Alias)
		}
		host := engine.SplitKey(nil, forked.Key, 2)[0]
		if !bytes.Equal(rebooted.Key, engine.AppendKey(nil, [][]byte{host, nil})) {
			t.Errorf("%s: the scoped key is %q", redact, rebooted.Key)
		}
		for _, key := range [][]byte{forked.Key, forked.Links.Alias, rebooted.Key} {
			if got := s.AppendPartition(nil, key); !bytes.Equal(got, host) {
				t.Errorf("%s: %q is partitioned by %q", redact, key, got)
			}
		}
		if rebooted.Links != nil || m.Hits[2].Links != nil || m.Aliasless.Count != 1 {
			t.Errorf("%s: got needless links, or %d missing aliases", redact, m.Aliasless.Count)
		}
		if redact != "" && (len(host) != hashSize || len(rebooted.Fields) != 1) {
			t.Errorf("the host is %q, with fields %s", host, rebooted.Fields)
		}
	}
}

func TestValues(t *testing.T) {
	s := parse(t, "format: json\nsame: v\nredact: 'secret\\d'\nevents: {a: .}")
	value := func(text string) engine.Value { return match(s, `{"v":`+text+`}`).Hits[0].Links.Values[0] }
	for pair, want := range map[[2]string]bool{
		{"10", "10.0"}: true, {"1e1", `"10"`}: true, {"0", "-0.0"}: true, {"10", "-10"}: false,
		{"12345678901234567890123", "12345678901234567890124"}: false, {`"secret1"`, `"secret2"`}: false,
	} {
		if isSame := value(pair[0]).Digest == value(pair[1]).Digest; isSame != want {
			t.Errorf("%s are the same: %t", pair, isSame)
		}
	}
	if text := value(`"secret1"`).Text; string(text) != redacted {
		t.Errorf("a secret is shown as %s", text)
	}
	if links := match(s, `{"v":null}`).Hits[0].Links; links != nil {
		t.Error("null is a value:", links)
	}
}

func TestLinksDoNotAllocate(t *testing.T) {
	matcher := NewMatcher(parse(t, sessions))
	in := Input{Lines: bytes.Split([]byte("web1 1 opened 10.0\nweb1 1 forked 2\nweb1 kernel up"), []byte("\n"))}
	var r Result
	if n := testing.AllocsPerRun(10, func() { matcher.Match(in, &r) }); n > 0 {
		t.Error(n, "allocations for a batch")
	}
}

func TestScheduled(t *testing.T) {
	s := parse(t, `
key: [host, db]
keys: [{host: a, db: shop}, {db: secret, host: a}]
redact: secret
time: {zone: '+01:00'}
events:
  due: {cron: '0 2 * * *'}
  swept: {cron: '0 1,13 * * *', time: {zone: UTC}, scope: host}`)
	at := engine.Time(time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC).UnixNano())
	var got []string
	for range 2 {
		at = s.NextScheduled(at)
		for _, e := range s.Scheduled(at) {
			got = append(got, fmt.Sprint(e.At.UTC().Hour(), " ", e.Source, " ", e.Number, " ", shownKey(s, &e)))
		}
	}
	want := "1 cron 0 a/shop, 1 cron 0 a/[redacted], 1 cron 1 a/[redacted], 13 cron 1 a/[redacted]"
	if strings.Join(got, ", ") != want {
		t.Errorf("got %q", got)
	}
	if !s.HasDeadlines() || s.Scheduled(at+1) != nil || s.NextScheduled(at.Add(engine.Never)) != engine.NoTime {
		t.Error("the schedule has no deadlines, or is due at other moments")
	}
}

func TestWhatMeaningCovers(t *testing.T) {
	const base = "format: csv\ncolumns: [k, j, v, w]\nkey: [k, j]\nkeys: [{k: 1, j: 1}]\nevents:\n  c: {cron: '@daily'}\n  a: {where: {v: {gt: 1}}}\n"
	setting := func(text string) string { return strings.Replace(base, "a: {", "a: {"+text+", ", 1) }
	original, _ := parse(t, base).Digests()
	changes := map[string]bool{
		base + "same: v": true, base + "separator: ';'": true, base + "one_log: true": false,
		strings.Replace(base, "v, w", "w, v", 1): true, strings.Replace(base, "gt", "gte", 1): true,
		strings.Replace(base, "@daily", "@hourly", 1): false, strings.Replace(base, "k: 1", "k: 2", 1): false,
		setting("rate: {max: 1, per: 1m}"): false, setting("severity: info"): false,
	}
	for _, text := range []string{"scope: k", "ends: true", "forbidden: true", "alias: {j: w}", "each: {j: x}", "prefix: x", "format: json", "time: {zone: UTC}"} {
		changes[setting(text)] = true
	}
	for text, want := range changes {
		if meaning, _ := parse(t, text).Digests(); (meaning != original) != want {
			t.Errorf("the meaning changes: want %t, for\n%s", want, text)
		}
	}
}

// Saved state holds digests and keys, so these must never change.
func TestReleasedDigestsAndKeys(t *testing.T) {
	for name, want := range map[string]string{
		"text":   "6c20ce60c6ed8798e4cefe81361ca4dc 31fa113924bca00304c466c7137a7b32 016162",
		"json":   "1dc05b12cb96e2c81d1d9294d88ba719 3e610e37e9442fda43ef0ae755360b11 61",
		"logfmt": "cf2f45142bdba08da97f2940647412c5 982b17c7aedb985c8672d4265e29c1ec 170404e05440f45062c423052d5adcfb",
	} {
		s := parse(t, specs[name])
		meaning, keys := s.Digests()
		if got := fmt.Sprintf("%s %s %x", meaning, keys, s.MakeKey([]string{"a", "b"}[:len(s.Key)]...)); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}
