package input_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/input"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

const (
	everyLine = "events: {line: '^'}"
	keyed     = "prefix: 'id=(?P<id>\\S+) '\nkey: id\nevents: {open: ^open, close: ^close}\nexpect: open close\n"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// read returns "FILE:LINE TEXT" for each event, and "REASON PLACE" for each notice of a whole file.
func read(t *testing.T, specText, stdin string, names ...string) (events, notices []string, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "s.yaml")
	write(path, specText)
	specs := []*spec.Spec{must(spec.Load(path))}
	files, err := input.Open(t.Context(), names, input.Options{Stdin: strings.NewReader(stdin), Specs: specs})
	if err != nil {
		return nil, nil, err
	}
	defer files.Close()
	result := check.Run(t.Context(), check.Job{
		Specs: specs, Logs: files.Logs, FileNotices: files.Board, Report: func(*violation.Violation) {},
		Judged: func(_ *judge.Judge, e *engine.Event) {
			events = append(events, fmt.Sprintf("%s:%d %s", e.Source, e.Line, e.Text))
		},
	})
	for _, n := range files.Board.Entries() {
		notices = append(notices, n.Reason+" "+n.First)
	}
	return events, notices, errors.Join(result.Errors...)
}

// write takes names and contents in turn, as tarOf and zipOf do.
func write(files ...string) {
	for file := range slices.Chunk(files, 2) {
		must(0, os.MkdirAll(filepath.Dir(file[0]), 0o700))
		must(0, os.WriteFile(file[0], []byte(file[1]), 0o600))
	}
}

func tarOf(files ...string) string {
	var out strings.Builder
	w := tar.NewWriter(&out)
	for file := range slices.Chunk(files, 2) {
		must(0, w.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))}))
		must(io.WriteString(w, file[1]))
	}
	must(0, w.Close())
	return out.String()
}

func zipOf(files ...string) string {
	var out strings.Builder
	w := zip.NewWriter(&out)
	for file := range slices.Chunk(files, 2) {
		must(io.WriteString(must(w.Create(file[0])), file[1]))
	}
	must(0, w.Close())
	return out.String()
}

func gzipOf(text string) string {
	var out strings.Builder
	w := gzip.NewWriter(&out)
	must(io.WriteString(w, text))
	must(0, w.Close())
	return out.String()
}

func at(second int) string { return time.Unix(1772359200+int64(second), 0).UTC().Format(time.RFC3339) }

func dated(seconds ...int) string {
	var log strings.Builder
	for _, second := range seconds {
		log.WriteString(at(second) + " x\n")
	}
	return log.String()
}

func noise() string {
	data := make([]byte, 2000)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return string(data)
}

func TestJSON(t *testing.T) {
	for text, want := range map[string]string{
		"[\n  {\n  \"a\": \"} \\\" x\"\n  },\n  {\"b\": [{}]}\n]\n": `2 {"a":"} \" x"}|5 {"b":[{}]}`,
		"\ufeff{\r\n \"a\": 1\r\n}\r\n{\r\n \"a\": 2\r\n}":          `1 {"a":1}|4 {"a":2}`,
		`[{"a":1},{"a":2}][{"a":3}]`:                                `1 {"a":1}|1 {"a":2}|1 {"a":3}`,
		"{\"a\":1}\r{\"a\":2}\r":                                    `1 {"a":1}|2 {"a":2}`,
		"[]\n":                                                      "",
		`{"a":1}{"a":2}`:                                            `1 {"a":1}|1 {"a":2}`,
		"{\"a\": 1}\n{\"a\": 2}\n":                                  `1 {"a": 1}|2 {"a": 2}`,
		"[{\"a\": 1}] started\n":                                    `1 [{"a": 1}] started`,
		"{\n\"a\": 1}\nstarted\n":                                   `1 {|2 "a": 1}|3 started`,
	} {
		events, _, err := read(t, everyLine, text)
		if got := strings.ReplaceAll(strings.Join(events, "|"), "stdin:", ""); got != want || err != nil {
			t.Errorf("%q gives %s, %v", text, got, err)
		}
	}
	if _, _, err := read(t, everyLine, "[{\"a\":1},\n{\"a\":"); err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("an array that is cut short gives %v", err)
	}
}

func TestRecordsInsideOneObjectAreNamed(t *testing.T) {
	const opens = "format: json\nevents: {a: {where: {msg: open}}}"
	for text, want := range map[string]string{
		`{"Records":[{"msg":"open"},{"msg":"open"}]}`:                         "json_enclosed stdin",
		"{\n \"n\": 1,\n \"hits\": {\"hits\": [\n {\"msg\": \"open\"}]}\n}\n": "json_enclosed stdin",
		`{"msg":"open","items":[{"n":1},{"n":2}]}`:                            "",
		`{"msg":"other","tags":["a"]}`:                                        "",
		`{"msg":"other","items":[{"n":1}]}` + "\n" + `{"msg":"other"}`:        "",
	} {
		_, notices, err := read(t, opens, text)
		if got := strings.Join(notices, "|"); got != want || err != nil {
			t.Errorf("%q gives %s, %v", text, got, err)
		}
	}
}

func TestNewestFirst(t *testing.T) {
	for name, c := range map[string]struct{ log, want string }{
		"ties":        {dated(9, 9, 5, 5, 1), "5 4 3 2 1"},
		"stack trace": {dated(9, 5) + "  at a\n  at b\n" + dated(1), "5 2 3 4 1"},
		"header":      {"time,what\n" + strings.ReplaceAll(dated(9, 5, 1), " ", ","), "1 4 3 2"},
		"syslog":      {"Jan  1 00:00:01 h a: x\nDec 31 23:59:59 h a: x\nDec 31 23:59:50 h a: x\n", "3 2 1"},
		"time of day": {"10:00:09 x\n10:00:05 x\n10:00:01 x\n", "3 2 1"},
		"array":       {fmt.Sprintf("[{\"time\":\n%q},\n{\"time\":%q},\n{\"time\":%q}]", at(9), at(5), at(1)), "4 3 1"},
		"late lines":  {dated(5, 4, 3, 6, 7, 8), "1 2 3 4 5 6"},
		"set back":    {dated(3600, 3601, 1, 2), "1 2 3 4"},
	} {
		events, _, err := read(t, everyLine, c.log)
		var numbers []string
		for _, event := range events {
			numbers = append(numbers, strings.TrimPrefix(strings.Fields(event)[0], "stdin:"))
		}
		if got := strings.Join(numbers, " "); got != c.want || err != nil {
			t.Errorf("%s: the lines come as %s, %v", name, got, err)
		}
	}
}

func TestNewestFirstCSV(t *testing.T) {
	const csv = "format: csv\nkey: id\ntime: {field: time}\nevents: {open: {where: {msg: open}}}\nexpect: open"
	log := "Export of " + at(99) + "\nid;note;msg;time\n"
	for id := range 3 {
		log += fmt.Sprintf("%d;\"%s\n%s\";open;%s\n", id, at(50), strings.Repeat("x", 200), at(-id))
	}
	events, notices, err := read(t, csv, log)
	var got []string
	for _, event := range events {
		got = append(got, event[:len("stdin:7 2")])
	}
	if !slices.Equal(got, []string{"stdin:7 2", "stdin:5 1", "stdin:3 0"}) || len(notices) > 0 || err != nil {
		t.Errorf("got %q, %q, %v", got, notices, err)
	}
}

func TestLongLogIsReversedOnDisk(t *testing.T) {
	t.Chdir(t.TempDir())
	const count = 20_000
	var log bytes.Buffer
	for i := range count {
		fmt.Fprintf(&log, "%s %s\n", at(count-i), strings.Repeat("x", 500))
	}
	write("a.tar", tarOf("a.log", log.String()))
	log = bytes.Buffer{}
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	files := must(input.Open(t.Context(), []string{"a.tar"}, input.Options{}))
	defer files.Close()
	if grown := heap() - before; grown > 2<<20 {
		t.Errorf("a log of 10 MB holds %d bytes", grown)
	}
	events, _, _ := read(t, everyLine, "", "a.tar")
	for i := range count {
		if want := fmt.Sprintf("a.tar/a.log:%d %s", count-i, at(i+1)); !strings.HasPrefix(events[i], want) {
			t.Fatalf("got %.50s, want %s", events[i], want)
		}
	}
}

func TestArchivesAndDirectories(t *testing.T) {
	t.Chdir(t.TempDir())
	members := []string{"app.log", "new\n", "app.log.1", "mid\n", "app.log.2.gz", gzipOf("old\n"), "wtmp", noise()}
	write("a.tgz", gzipOf(tarOf(members...)), "a.zip", zipOf(members...), "b.tar", tarOf("../a.zip", zipOf(members...)))
	for file := range slices.Chunk(members, 2) {
		write("logs/sub/"+file[0], file[1])
	}
	for _, c := range []struct{ name, stdin, shown string }{
		{"a.tgz", "", "a.tgz"}, {"a.zip", "", "a.zip"}, {"b.tar", "", "b.tar/a.zip"}, {"logs", "", "logs/sub"},
		{"-", zipOf(members...), "stdin"}, {"-", gzipOf(tarOf(members...)), "stdin"},
	} {
		events, notices, err := read(t, everyLine, c.stdin, c.name)
		got := strings.ReplaceAll(strings.Join(append(events, notices...), "|"), c.shown, "")
		if got != "/app.log.2.gz:1 old|/app.log.1:1 mid|/app.log:1 new|binary_file /wtmp" || err != nil {
			t.Errorf("%s gives %s, %v", c.name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	nested := "x\n"
	for range 4 {
		nested = tarOf("a", nested)
	}
	if events, _, err := read(t, everyLine, nested); len(events) != 1 {
		t.Errorf("4 levels give %q, %v", events, err)
	}
	for want, stdin := range map[string]string{
		"limit of 4":      tarOf("a", nested),
		"limit of 10000":  tarOf(slices.Repeat([]string{"a", ""}, 10_001)...),
		"unexpected EOF":  tarOf("a", dated(1, 2, 3))[:520],
		"stdin is a bina": noise(),
	} {
		if _, _, err := read(t, everyLine, stdin); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestCopies(t *testing.T) {
	long := strings.Repeat("a line of the log\n", 5000)
	for name, c := range map[string]struct {
		files []string
		want  string
	}{
		"compressed":   {[]string{"a.log", "x\n", "a.log.gz", gzipOf("x\n")}, "a.log"},
		"prefix":       {[]string{"a.log", long + "more\n", "saved.gz", gzipOf(long)}, "a.log"},
		"longer copy":  {[]string{"a.log", long, "a.log.gz", gzipOf(long + "more\n")}, "a.log.gz"},
		"begin alike":  {[]string{"a.log", long + "a\n", "a.log.1.gz", gzipOf(long + "b\n")}, "a.log.1.gz a.log"},
		"two programs": {[]string{"a.log", "starting\n", "b.log", "starting\nready\n"}, "a.log b.log"},
	} {
		t.Chdir(t.TempDir())
		write(c.files...)
		files := must(input.Open(t.Context(), []string{"."}, input.Options{}))
		var names []string
		for _, log := range files.Logs {
			names = append(names, log.Name)
		}
		files.Close()
		if got := strings.Join(names, " "); got != c.want {
			t.Errorf("%s: %s are read", name, got)
		}
	}
}

func TestEncodings(t *testing.T) {
	const text = "id=1 fermé 日本語 😀"
	for _, e := range []encoding.Encoding{
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		for _, mark := range []string{"", "\ufeff"} {
			events, _, err := read(t, everyLine, must(e.NewEncoder().String(mark+text+"\r\n")))
			if !slices.Equal(events, []string{"stdin:1 " + text}) {
				t.Errorf("%v with the mark %q gives %q, %v", e, mark, events, err)
			}
		}
	}
	for _, log := range []string{"a line\x00\n", strings.Repeat("\x00", 5000) + "a line\n", "8=FIX\x019=5\x0135=D\x01\n"} {
		if events, _, err := read(t, everyLine, log); len(events) != 1 || events[0] != "stdin:1 "+strings.Trim(strings.ReplaceAll(log, "\x00", ""), "\n") {
			t.Errorf("%.20q gives %q, %v", log, events, err)
		}
	}
}

func TestCausesAreNamed(t *testing.T) {
	event := func(second, key int, name string) string { return fmt.Sprintf("%s id=%d %s\n", at(second), key, name) }
	var grouped, host, late, backwards string
	for key := range 10 {
		grouped += event(key, key, "open") + event(key+30, key, "close")
		host += event(key*10, key, "open") + event(key*10+1, key, "close")
		late += event(key*10+20, key, "open") + event(key*10+5, key-1, "close")
		backwards += event(-key, key, "open")
	}
	var long strings.Builder
	for second := range 20_000 {
		long.WriteString(event(second, second, "open"))
	}
	for name, c := range map[string]struct{ spec, log, want string }{
		"pasted and long":    {keyed, long.String() + long.String(), notice.Pasted + " stdin:20001"},
		"grouped":            {keyed, grouped, notice.Grouped + " stdin:3"},
		"pasted":             {keyed, host + host, notice.Pasted + " stdin:21"},
		"in order":           {keyed, host, ""},
		"late lines":         {keyed, late, ""},
		"beyond the head":    {keyed, strings.Repeat(dated(0), 3000) + backwards, notice.Backwards + " stdin:3002"},
		"code page":          {strings.Replace(keyed, "^close", "^fermé", 1), "id=1 open\nid=1 ferm\xe9\n", notice.NotUTF8 + " stdin:2"},
		"code page in a key": {keyed, "id=\xe9 close\n", notice.NotUTF8 + " stdin:1"},
		"harmless code page": {"# Café\n" + keyed, "id=1 close caf\xe9\n", ""},
	} {
		if _, notices, err := read(t, c.spec, c.log); strings.Join(notices, "|") != c.want || err != nil {
			t.Errorf("%s: %q, %v", name, notices, err)
		}
	}
}
