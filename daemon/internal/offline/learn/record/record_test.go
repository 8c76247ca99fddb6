package record

import (
	"strings"
	"testing"
)

func TestFormatsAndFields(t *testing.T) {
	for line, want := range map[string]string{
		`{"a":1.50,"b":{"c":"x\ny"},"d":null,"e":[1]}`: "json a=1.50 b.c=x\ny",
		`a=1 b="x \"y\"" c=null`:                       `logfmt a=1 b=x "y"`,
		`2026-03-01 10:00:00 INFO a=1 b=2`:             "logfmt a=1 b=2",
		`10:00:00 order=1 was shipped carrier=post`:    "text",
		`{"cut":"short`:                                "text",
	} {
		format := FormatOf([][]byte{[]byte(line)})
		got := []string{format.Name}
		if format != Text {
			format.Each([]byte(line), func(name, value string) { got = append(got, name+"="+value) })
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s gave %q, want %q", line, got, want)
		}
	}
}
