package strictyaml

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func parse(t *testing.T, text string) Node {
	t.Helper()
	root, err := Parse("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return root
}

// problems returns what has been found in a node's file, or "".
func problems(n Node) string {
	if n.Err() == nil {
		return ""
	}
	return n.Err().Error()
}

func nested(levels int) string { return strings.Repeat("[", levels) + strings.Repeat("]", levels) }

func TestRefusedFiles(t *testing.T) {
	const tooLarge = "too large once aliases are expanded"
	manyValues := "a: &a [" + strings.Repeat("x, ", 1000) + "]\nb: [" + strings.Repeat("*a, ", maxNodes/1000) + "]"
	muchText := "a: &a " + strings.Repeat("x", maxExpanded/1000) + "\nb: [" + strings.Repeat("*a, ", 1001) + "]"
	for name, c := range map[string]struct{ text, place, advice string }{
		"nothing":                {"", "f:1:1: ", "the file is empty"},
		"only a comment":         {"# later\n", "f:1:1: ", "the file is empty"},
		"two documents":          {"a: 1\n---\nb: 2\n", "f:2:1: ", "a second YAML document"},
		"a broken second one":    {"a: 1\n---\nb: c: d\n", "f:3:1: ", "not valid YAML"},
		"a tab":                  {"a:\n  b: 1\n\tc: 2\n", "f:3:1: ", "indented with a tab"},
		"a no-break space":       {"a: 1\nb:\u00a02\nc: 3\n", "f:2:1: ", "no-break space"},
		"a backslash in quotes":  {"a: 1\nb: \"\\d+\"\n", "f:2:1: ", `where \ is an ordinary character`},
		"a colon without quotes": {"a:\n  b: error: full\n", "f:2:3: ", "put the value in single quotes"},
		"a star without quotes":  {"a: 1\nb: *c\n", "f:2:1: ", "put the value in single quotes"},
		"Latin-1":                {"a: 1\nb: caf\xe9\n", "f:2:1: ", "not UTF-8"},
		"UTF-16 without a mark":  {"a\x00:\x00 \x001\x00", "f:1:1: ", "not UTF-8"},
		"a log":                  {strings.Repeat("x", maxBytes+1), "f: ", "larger than 8 MiB"},
		"an alias in itself":     {"a: &a [*a]", "f:1:8: ", tooLarge},
		"too many values":        {manyValues, "f:2:", tooLarge},
		"too much text":          {muchText, "f:2:", tooLarge},
		"too many levels":        {nested(maxDepth + 1), "f:1:101: ", tooLarge},
	} {
		_, err := Parse("f", []byte(c.text))
		found, _ := errors.AsType[Problems](err)
		if len(found) != 1 || !strings.HasPrefix(found.Error(), c.place) || !strings.Contains(found[0].Message, c.advice) {
			t.Errorf("%s: got %v, want %s…%s", name, err, c.place, c.advice)
		}
	}
}

func TestAcceptedFiles(t *testing.T) {
	for name, text := range map[string]string{
		"UTF-8 with a mark":        "\ufeffa: é",
		"UTF-16, little-endian":    "\xff\xfea\x00:\x00 \x00\xe9\x00",
		"UTF-16, big-endian":       "\xfe\xff\x00a\x00:\x00 \x00\xe9",
		"Windows line ends":        "b: 1\r\na: é\r\n",
		"an empty second document": "---\na: é\n---\n",
		"an alias":                 "b: &b é\na: *b",
		"the most levels":          "a: é\nb: " + nested(maxDepth-1),
	} {
		if got := parse(t, text).Map().Get("a").Text(""); got != "é" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestReadFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.yaml")
	if _, err := ReadFile(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	if err := os.WriteFile(path, []byte("\na: 1"), 0o600); err != nil {
		t.Fatal(err)
	}
	root, err := ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := root.Map().Get("a").Position(), (Position{path, 2, 4}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

// reading is a value as it is written, with what a reader returns and the problem that it records.
type reading[T comparable] struct {
	written string
	want    T
	problem string
}

func checkReadings[T comparable](t *testing.T, read func(Node) T, cases []reading[T]) {
	t.Helper()
	for _, c := range cases {
		root := parse(t, "v: "+c.written)
		got := read(root.Map().Get("v"))
		found := problems(root)
		if got != c.want || (found == "") != (c.problem == "") || !strings.Contains(found, c.problem) {
			t.Errorf("%q: got %v and %q, want %v and %q", c.written, got, found, c.want, c.problem)
		}
	}
}

func TestText(t *testing.T) {
	checkReadings(t, func(n Node) string { return n.Text("fallback") }, []reading[string]{
		{"", "fallback", ""},
		{"''", "", ""},
		{"null", "null", ""},
		{"010", "010", ""},
		{"!!str 1.0", "1.0", ""},
		{"!important x", "x", "v begins with !"},
		{"[a-z]", "fallback", "f:1:4: v must be a single value"},
		{"{a: b}", "fallback", "v must be a single value"},
	})
}

func TestOneOf(t *testing.T) {
	checkReadings(t, func(n Node) string { return n.OneOf("text", "json") }, []reading[string]{
		{"", "text", ""},
		{"JSON", "json", ""},
		{"jsno", "text", `v cannot be "jsno": did you mean "json"?`},
		{"protobuf", "text", "use one of text, json"},
	})
}

func TestBool(t *testing.T) {
	checkReadings(t, func(n Node) bool { return n.Bool(true) }, []reading[bool]{
		{"", true, ""}, {"false", false, ""}, {"No", false, ""}, {"off", false, ""},
		{"0", true, `v must be true or false, not "0"`},
	})
	checkReadings(t, func(n Node) bool { return n.Bool(false) }, []reading[bool]{
		{"", false, ""}, {"TRUE", true, ""}, {"yes", true, ""}, {"on", true, ""},
	})
}

func TestInt(t *testing.T) {
	const problem = "v must be a whole number from 1 to 1000"
	checkReadings(t, func(n Node) int { return n.Int(7, 1, 1000) }, []reading[int]{
		{"", 7, ""}, {"1", 1, ""}, {"1_000", 1000, ""}, {"010", 10, ""},
		{"0", 7, problem}, {"1001", 7, problem}, {"1.5", 7, problem},
	})
}

func TestDuration(t *testing.T) {
	const day, problem = 24 * time.Hour, "v must be a duration"
	checkReadings(t, func(n Node) time.Duration { return n.Duration(time.Second) }, []reading[time.Duration]{
		{"", time.Second, ""},
		{"0", 0, ""},
		{"1h30m", 90 * time.Minute, ""},
		{"1.5d", 36 * time.Hour, ""},
		{"2w1d1h", 15*day + time.Hour, ""},
		{"never", math.MaxInt64, ""},
		{"30", time.Second, problem},
		{"-1s", time.Second, problem},
		{"1.2.3d", time.Second, problem},
		{"99999w", time.Second, problem},
	})
}

func TestList(t *testing.T) {
	items := func(n Node) string {
		var texts []string
		for _, item := range n.List() {
			texts = append(texts, item.Text("?"))
		}
		return strings.Join(texts, " ")
	}
	checkReadings(t, items, []reading[string]{
		{"", "", ""}, {"[]", "", ""}, {"a", "a", ""}, {"[a, b]", "a b", ""},
		{"[a, [b]]", "a ?", "f:1:8: v must be a single value"},
	})
}

func TestCropped(t *testing.T) {
	checkReadings(t, Node.Cropped, []reading[bool]{
		{`order #\d+`, true, ""}, {"order # a comment", false, ""}, {"'order' #1", false, ""}, {"order#1", false, ""},
	})
}

func TestRewriteLeavesTheOriginal(t *testing.T) {
	both := func(n Node) string { return n.Rewrite(strings.ToUpper).Text("none") + " " + n.Text("none") }
	checkReadings(t, both, []reading[string]{{"a", "A a", ""}, {"", "none none", ""}})
}

func TestMaps(t *testing.T) {
	for name, c := range map[string]struct{ text, entries, problems string }{
		"the file's order":  {"size: 1\nname: a", "size=1 name=a", ""},
		"merged keys":       {"<<: [{name: b, size: 2}, {size: 3}]\nname: a", "name=a size=2", ""},
		"a merged scalar":   {"name: a\n<<: b", "name=a", "f:2:5: << merges mappings only"},
		"a repeated key":    {"name: a\nname: b", "name=a", `f:2:1: "name" is already given on line 1`},
		"a misspelt key":    {"name: a\nsiez: 1", "name=a siez=1", `f:2:1: unknown key "siez": did you mean "size"?`},
		"a missing key":     {"size: 1", "size=1", `f:1:1: "name" is missing`},
		"a key left empty":  {"name:", "name=", `f:1:6: "name" is missing`},
		"a list for a file": {"- a", "", "f:1:1: the file must be a mapping of keys to values, as in \"key: value\"\nf:1:1: \"name\" is missing"},
	} {
		root := parse(t, c.text)
		m := root.Map()
		m.Get("name").Required()
		m.Get("size")
		m.Close()
		var entries []string
		for _, e := range m.Entries {
			entries = append(entries, e.Name+"="+e.Value.Text(""))
		}
		if got := strings.Join(entries, " "); got != c.entries || problems(root) != c.problems {
			t.Errorf("%s: got %q and %q", name, got, problems(root))
		}
	}
	checkReadings(t, func(n Node) int { return len(n.Map().Entries) }, []reading[int]{
		{"", 0, ""}, {"{a: 1}", 1, ""}, {"a", 0, "v must be a mapping"},
	})
}

func TestProblemsComeOnceInFileOrder(t *testing.T) {
	root := parse(t, "{a: 1, b: 2,\n c: 3}")
	for _, key := range []string{"c", "b", "a", "b"} {
		root.Map().Get(key).Fail(key)
	}
	if got, want := problems(root), "f:1:5: a\nf:1:11: b\nf:2:5: c"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPositionAt(t *testing.T) {
	placeOfX := func(n Node) string {
		at := n.PositionAt(strings.Index(n.Text("")+"X", "X"))
		return fmt.Sprint(at.Line, ":", at.Column)
	}
	checkReadings(t, placeOfX, []reading[string]{
		{"a b X", "1:8", ""},
		{"é X", "1:6", ""},
		{"'a''b X'", "1:10", ""},
		{`"a\"b X"`, "1:10", ""},
		{"a\n  b X", "2:5", ""},
		{"|\n  a\n  b X", "3:5", ""},
		{">\n  a\n\n  X", "4:3", ""},
		{"no such letter", "1:18", ""}, // just past the end
	})
}

func TestSuggest(t *testing.T) {
	choices := []string{"timeout", "time", "Key"}
	for word, want := range map[string]string{
		"timeuot": `did you mean "timeout"?`,
		"tim":     `did you mean "time"?`,
		"KEYS":    `did you mean "Key"?`,
		"expect":  "use one of timeout, time, Key",
	} {
		if got := Suggest(word, choices); got != want {
			t.Errorf("%s: got %q, want %q", word, got, want)
		}
	}
}
