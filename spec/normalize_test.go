package spec

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
)

func TestSpellings(t *testing.T) {
	// "!" stands for a value that has no such form.
	for form, cases := range map[spelling]map[string]string{
		lowerSpelling:  {"ÄB\xffC": "äb\xffc"},
		hexSpelling:    {"{0A1B-2C}": "0a1b2c", "0X00fF": "00ff", "": "", "0x": "!", "-": "!", "REQ-1": "!"},
		numberSpelling: {"007": "7", "+1.50": "1.5", "-0.0": "0", "1e3": "1000", "-25e-4": "-0.0025", ".5": "0.5", "90071992547409931": "90071992547409931", "1e101": "!", "1,5": "!"},
		ipSpelling:     {"::FFFF:192.0.2.1": "192.0.2.1", "[2001:0DB8:0:0::1]": "2001:db8::1", "192.0.2.1:80": "!"},
	} {
		for value, want := range cases {
			got, hasForm := form.append(nil, []byte(value))
			if hasForm != (want != "!") || string(got) != strings.Replace(want, "!", value, 1) || form.of(string(got)) != string(got) {
				t.Errorf("%s of %q: got %q, %t, want %q", spellingNames[form], value, got, hasForm, want)
			}
		}
	}
}

func TestNormalize(t *testing.T) {
	const hex = "key: id\nnormalize: {id: hex}\n"
	for _, c := range []struct{ spec, log, want string }{
		{hex + "format: json\nevents: {a: {where: {id: [0xAB, zz]}}}", `{"id":"A-B"}` + "\n" + `{"id":"zz"}`, "1:a:ab 2:a:zz [{not_normalized {1 1}}]"},
		{hex + "format: logfmt\nevents: {a: {where: {id: {not: AB}}}}", "id=0xab\nid=CD", "2:a:cd []"},
		{hex + "format: csv\ncolumns: [id]\nevents: {a: .}", `"{AB}"`, "1:a:ab []"},
		{hex + `events: {a: {match: '(?P<id>.+)', each: {id: '\S+'}}}`, "AB a-b x y", "1:a:ab 1:a:x 1:a:y [{not_normalized {1 0}}]"},
		{hex + `redact: ['pin=\S+', C-D, ef]` + "\n" + `events: {a: '^(?P<id>\S+)'}`, "A-B pin=1\nC-D\nE-F", "1:a:ab 2:a:[redacted] 3:a:[redacted] []"},
		{"key: [h, id]\nnormalize: {h: lower, id: number}\n" + `events: {a: '(?P<h>\w+) (?P<id>\d+)'}`, "WEB 007", "1:a:web/7 []"},
	} {
		s := parse(t, c.spec)
		if got := fmt.Sprint(eventsOf(s, c.log), " ", match(s, c.log).Causes); got != c.want {
			t.Errorf("%s\ngot  %s\nwant %s", c.spec, got, c.want)
		}
	}
}

func TestEveryNameOfAKeyIsNormal(t *testing.T) {
	for _, redact := range []string{"", "redact: secret"} {
		s := parse(t, `
key: id
keys: [0xAB]
same: v
normalize: {id: hex, v: hex}
events:
  a: {match: '(?P<id>\S+) (?P<child>\S+) (?P<v>\S+)', alias: {id: child}}
  due: {cron: '@daily'}
`+redact)
		hits := match(s, "A-B C-D 00E1\nab cd 00e1\nab cd 00e2").Hits
		due := s.Scheduled(s.NextScheduled(0))[0]
		if !bytes.Equal(hits[0].Key, s.MakeKey("{aB}")) || !bytes.Equal(hits[0].Key, due.Key) || !bytes.Equal(hits[0].Links.Alias, s.MakeKey("cd")) {
			t.Errorf("%s: the key is %q, its alias %q, and the schedule's %q", redact, hits[0].Key, hits[0].Links.Alias, due.Key)
		}
		first, again, other := hits[0].Links.Values[0], hits[1].Links.Values[0], hits[2].Links.Values[0]
		if first.Digest != again.Digest || first.Digest == other.Digest || string(first.Text) != "00e1" {
			t.Errorf("%s: the values are %v, %v and %v", redact, first, again, other)
		}
	}
}

func TestNormalizeAndPlusAreInTheDigest(t *testing.T) {
	seen := map[string]bool{}
	for _, setting := range []string{"", "normalize: {v: hex}", "normalize: {v: ip}", "time: {plus: v, unit: s}", "time: {plus: v, unit: ms}"} {
		meaning, _ := parse(t, "events: {a: '(?P<v>.)'}\n"+setting).Digests()
		if seen[meaning] {
			t.Errorf("%s adds nothing", setting)
		}
		seen[meaning] = true
	}
}

func TestMistakesInNormalizeAndPlus(t *testing.T) {
	for setting, want := range map[string]string{
		"normalize: hex":              "must give each field its form",
		"normalize: {id: upper}":      `cannot be "upper"`,
		"normalize: {idd: hex}":       `nothing captures or uses the field "idd"`,
		"time: {plus: id}":            "plus needs the unit",
		"time: {unit: ms}":            "plus must name the field",
		"time: {plus: id, unit: h}":   `cannot be "h"`,
		"time: {plus: took, unit: s}": `no pattern captures the time.plus field "took"`,
	} {
		_, err := Parse("s", []byte("events: {a: '(?P<id>.)'}\n"+setting))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", setting, err, want)
		}
	}
}
