package spec

import (
	"strings"
	"testing"
)

func TestRedactMasksWhatTheTextMeans(t *testing.T) {
	const json, csv = "format: json\n", "format: csv\ncolumns: [k, v]\n"
	for name, c := range map[string]struct {
		format, pattern, line, text, key string
		isCut                            bool
	}{
		"an escape":             {json, `&token=\w+`, `{"k":"a\u0026token\u003dsesame b"}`, `{"k":"a[redacted] b"}`, "a[redacted] b", false},
		"JSON in JSON":          {json, `"pin":"\d+"`, `{"k":"1","v":"{\"pin\":\"12\\u0033\"}"}`, `{"k":"1","v":"{[redacted]}"}`, "1", false},
		"a quote in a secret":   {json, `"pw":"[^"]*"`, `{"k":"1","pw":"a\"b"}`, `{"k":"1",[redacted]}`, "1", false},
		"a pattern of escapes":  {json, `\\u0026t=\w+`, `{"k":"1","v":"\u0026t=x"}`, `{"k":"1","v":"[redacted]"}`, "1", false},
		"an escape's digits":    {json, `\d{4}`, `{"k":"a\u0026b"}`, `{"k":"a\u0026b"}`, "a&b", false},
		"a harmless key":        {json, `sesame`, `{"k":"a\/b","v":"sesame"}`, `{"k":"a\/b","v":"[redacted]"}`, "a/b", false},
		"a string's end":        {json, `t=\S+`, `{"v":"t=ab","k":"1","w":"t=cd e"}`, `{"v":"[redacted]","k":"1","w":"[redacted] e"}`, "1", false},
		"an end after escapes":  {json, `t=\S+`, `{"v":"t\u003da\"b","k":"1"}`, `{"v":"[redacted]","k":"1"}`, "1", false},
		"a name and its value":  {json, `pw\S+`, `{"k":"1","pwd_1":"ab"}`, `{"k":"1","[redacted]`, "1", false},
		"a secret in the next":  {json, `pw.*`, `{"k":"1","v":["pw","ab"]}`, `{"k":"1","v":["[redacted]`, "1", false},
		"two values on purpose": {json, `pw","\w+`, `{"k":"1","v":["pw","ab"]}`, `{"k":"1","v":["[redacted]"]}`, "1", false},
		"logfmt":                {"format: logfmt\n", `pin "\d+"`, `k=1 v="pin \"12\""`, `k=1 v="[redacted]"`, "1", false},
		"CSV":                   {csv, `pin "\d+"`, `1,"pin ""12"" ok"`, `1,"[redacted] ok"`, "1", false},
		"a cut secret":          {csv, `card=\d{16}\b`, `1,card=4111`, `1,[redacted]`, "1", true},
		"a cut in an escape":    {csv, `pw=\w+&`, `1,pw=abc\u00`, `1,[redacted]`, "1", true},
		"a cut elsewhere":       {csv, `card=\d{16}`, `1,card=41 and`, `1,card=41 and`, "1", true},
		"no cut":                {csv, `card=\d{16}`, `1,card=4111`, `1,card=4111`, "1", false},
	} {
		t.Run(name, func(t *testing.T) {
			s := parse(t, c.format+"key: k\nevents: {a: .}\nredact: '"+c.pattern+"'")
			var result Result
			NewMatcher(s).Match(Input{Lines: [][]byte{[]byte(c.line)}, IsCut: func(int) bool { return c.isCut }}, &result)
			if hit := result.Specs[0].Hits[0]; string(hit.Text) != c.text || string(hit.Fields[0].Value) != c.key {
				t.Errorf("got %s with the key %s", hit.Text, hit.Fields[0].Value)
			}
		})
	}
}

func TestRedactMasksASecretThatWasCutToBeKept(t *testing.T) {
	s, start := parse(t, "events: {a: .}\nredact: 'card=\\d{16}'"), strings.Repeat("x", leastText)
	if got := string(s.Redact([]byte(start + " card=4111…"))); got != start+" [redacted]…" {
		t.Error(got)
	}
}

func TestRedactMasksTheRestAfterManyMatchesInJSONStrings(t *testing.T) {
	s := parse(t, `{events: {a: .}, redact: 't=\S+'}`)
	line := `{"v":[` + strings.Repeat(`"t=ab",`, maxClips+5) + `1]}`
	if got := string(s.Redact([]byte(line))); got != `{"v":[`+strings.Repeat(`"[redacted]",`, maxClips)+`"[redacted]` {
		t.Error(got)
	}
}
