package record

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"
)

var names = NewNames("id", "a.b.c", "msg")

func show(r *Reader) string {
	var parts []string
	for _, v := range r.Values {
		if v == nil {
			parts = append(parts, "-")
		} else {
			parts = append(parts, fmt.Sprintf("%q", v))
		}
	}
	return strings.Join(parts, " ")
}

func TestJSON(t *testing.T) {
	for line, want := range map[string]string{
		`{"id":12345678901234567890123,"msg":1.50}`:              `"12345678901234567890123" - "1.50"`,
		` { "a" : {"x":{"id":1}, "b":{"c":true}, "id":2} } `:     `- "true" -`,
		`{"a.b":{"c":"x"},"id":""}`:                              `"" "x" -`,
		`{"a":{"b.c":"x"},"msg":[1,{"k":"]"}]}`:                  `- "x" "[1,{\"k\":\"]\"}]"`,
		`{"\u0069d":"a\"\\\n\u00e9\ud83d\ude00","id2":"\\"}`:     `"a\"\\\né😀" - -`,
		`{"id":"\ud800","msg":"` + "\xe9" + `"}`:                 `"\\ud800" - "\xe9"`,
		`{"id":1,"id":2,"note":"\"id\":3 and eight more bytes"}`: `"2" - -`,
		`{}`: `- - -`,
	} {
		var r Reader
		if !r.JSON([]byte(line), names) || show(&r) != want {
			t.Errorf("%s: got %s, want %s", line, show(&r), want)
		}
	}
	for _, line := range []string{``, `panic: x`, `[1]`, `{"id":1`, `{"id":"x}`, `{"id" 1}`, `{"id":}`, `{"id":1}{"id":2}`, `{"a":{"b":[}`} {
		if new(Reader).JSON([]byte(line), names) {
			t.Errorf("%s was taken for JSON", line)
		}
	}
}

func TestLogfmt(t *testing.T) {
	for line, want := range map[string]string{
		`Mar 1 host app: id=7 msg="a \"b\" id=8" a.b.c=`: `"7" "" "a \"b\" id=8"`,
		`id = 1 xid=2 msg=a=b`:                           `- - "a=b"`,
		`msg="cut id=1`:                                  `- - "cut id=1"`,
	} {
		var r Reader
		r.Logfmt([]byte(line), names)
		if show(&r) != want {
			t.Errorf("%s: got %s, want %s", line, show(&r), want)
		}
	}
}

func FuzzAgreesWithEncodingJSON(f *testing.F) {
	f.Add(`{"id":"a\u00e9\ud83d\ude00","a":{"b":{"c":[1,"]"]}},"msg":-1e9}`)
	f.Add(`id=1 msg="a\"b" a.b.c`)
	f.Fuzz(func(t *testing.T, line string) {
		var r Reader
		r.Logfmt([]byte(line), names)
		ok := r.JSON([]byte(line), names)
		var object map[string]json.RawMessage
		if json.Unmarshal([]byte(line), &object) != nil || object == nil || !utf8.ValidString(line) {
			return
		}
		want := string(object["id"])
		if strings.HasPrefix(want, `"`) && (json.Unmarshal(object["id"], &want) != nil || strings.ContainsRune(want, utf8.RuneError)) {
			return
		}
		if !ok || !LooksLikeJSON([]byte(line)) || string(r.Values[0]) != want {
			t.Errorf("%s: got %t and %q, want %q", line, ok, r.Values[0], want)
		}
	})
}
