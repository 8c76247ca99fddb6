package htmlreport

import (
	"encoding/base64"
	"errors"
	"fmt"
	"html"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/violation"
	"riffle/spec"
)

func TestMain(m *testing.M) {
	time.Local = time.UTC
	os.Exit(m.Run())
}

const keyed = "prefix: 'k=(?P<k>\\S+) '\nkey: k\n"
const abc = keyed + "events: {a: ^a, b: ^b, c: ^c}\n"

// dated gives each line a time, a second after the one before.
func dated(lines ...string) string {
	var log strings.Builder
	for i, line := range lines {
		fmt.Fprintln(&log, time.Unix(1772359200+int64(i), 0).UTC().Format(time.RFC3339), line)
	}
	return log.String()
}

// pageOf returns the report on a log. prepare, if not nil, sees the report before the log is read.
func pageOf(t *testing.T, log string, prepare func(*Report), specs ...string) string {
	t.Helper()
	job := check.Job{Logs: []check.Log{{Name: "app.log", Reader: strings.NewReader(log)}}, Report: func(*violation.Violation) {}}
	for i, text := range specs {
		s, err := spec.Parse(fmt.Sprint("spec", i), []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		job.Specs = append(job.Specs, s)
	}
	path := filepath.Join(t.TempDir(), "report.html")
	r, err := Begin(path, nil, nil, &job)
	if err != nil {
		t.Fatal(err)
	}
	if prepare != nil {
		prepare(r)
	}
	if err := r.Write(check.Run(t.Context(), job), "test", time.Unix(0, 0)); err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

var (
	image = regexp.MustCompile(`<img src="data:image/svg[^,]*,([^"]*)"[^>]*>`)
	tag   = regexp.MustCompile(`(?s)<style>.*?</style>|<[^>]*>`)
)

// textOf returns the words of a page and of its diagrams, with single spaces between them.
func textOf(page string) string {
	page = image.ReplaceAllStringFunc(page, func(element string) string {
		svg, _ := base64.StdEncoding.DecodeString(html.UnescapeString(image.FindStringSubmatch(element)[1]))
		return string(svg)
	})
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(page, " "))), " ")
}

// says expects phrases in a page, in which … stands for anything.
func says(t *testing.T, page string, phrases ...string) {
	t.Helper()
	text := textOf(page)
	for _, phrase := range phrases {
		if !regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(phrase), "…", ".*")).MatchString(text) {
			t.Errorf("no %q in:\n%s", phrase, text[:min(len(text), 4000)])
		}
	}
}

func TestEachKindAndSpec(t *testing.T) {
	var lanes []string
	for i := range 16 {
		lanes = append(lanes, fmt.Sprintf("(a b{%d})", i+1))
	}
	for name, c := range map[string]struct {
		spec, log string
		want      []string
	}{
		"unexpected": {abc + "expect: a b c", dated("k=1 a one", "k=2 a", "k=1 c two", "k=2 b", "k=2 c", "k=1 b three"), []string{
			"a 2 times next in 2s b 2 times next in 1s c 2 times × 1 unexpected",
			"c came when b was expected 1 violation a last seen b expected c × unexpected",
			"k=1 a one c unexpected +2s app.log:3 … k=1 c two b +3s app.log:6 … k=1 b three Severity",
		}},
		"timeout": {abc + "expect: a b\ntimeout: 1s", dated("k=1 a one", "", "", ""), []string{
			"b 0 times × 1 timed out", "a last seen b × missing", "k=1 a one timeout the deadline passes +1s 2026-03-01 10:00:01.000",
		}},
		"late answer": {abc + "expect: a b\ntimeout: 1s", dated("k=1 a", "k=2 a", "", "", "k=1 b at last"), []string{
			"2 violations 1 went on late", "k=1 went on 3s late", "the deadline passes … b came after all, 3s late +4s app.log:5 … at last", "k=2 app.log:2",
		}},
		"late answer to a forgotten key": {abc + "expect: a b\ntimeout: 1s\nafter_violation: restart", dated("k=1 a", "", "", "k=1 b"), []string{
			"k=1 went on 2s late", "b unexpected came after all, 2s late",
		}},
		"incomplete without times": {abc + "expect: a b", "k=1 a one\n", []string{
			"No event has a time", "Violations that have no time, by line", "the log ends after a, before b", "k=1 a one incomplete the log ends",
		}},
		"mismatch": {keyed + "events: {a: '^a (?P<n>.)', b: '^b (?P<n>.)'}\nexpect: a b\nsame: [n]", dated("k=1 a 5", "k=1 b 6"), []string{
			"n changed at b", "a first had n app.log:1 … b mismatch",
		}},
		"rate without key or expect": {"events: {a: {match: denied, rate: {max: 1, per: 1m}}}", dated("denied one", "denied two"), []string{
			"a 2 times × 1 over the rate", "a came too often", "Without a key … denied one a rate … denied two Severity",
		}},
		"overflow":  {abc + "expect: " + strings.Join(lanes, " || "), strings.Repeat("k=1 a\n", 5), []string{"× 1 overflowed", "too many ways after a"}},
		"forbidden": {keyed + "events: {a: ^a, x: {match: ^x, forbidden: true}}", dated("k=1 x"), []string{"outside expect x 1 time × 1 unexpected", "x came, which is forbidden"}},
		"clean":     {abc + "expect: a b", dated("k=1 a", "k=1 b"), []string{"Riffle report No violations Logs app.log", "2 lines 2 events 1 key 0 violations"}},
		"no match":  {abc + "expect: a b", dated("other"), []string{"Nothing was checked Warning: spec spec0 matched no line"}},
		"long story": {abc + "expect: a* b", strings.Repeat("k=1 a\n", 100) + strings.Repeat("k=1 c\n", 10), []string{
			"84 earlier events a app.log:85 … c unexpected app.log:101 … app.log:105 k=1 c 5 later events",
		}},
	} {
		t.Run(name, func(t *testing.T) { says(t, pageOf(t, c.log, nil, c.spec), c.want...) })
	}
}

func TestAScopedEventThatComesLateIsInItsKeysTimeline(t *testing.T) {
	const flushed = keyed + "events: {a: ^a, b: {match: '^b', scope: []}}\nexpect: a b\ntimeout: 500ms"
	says(t, pageOf(t, dated("k=1 a", "idle", "k=all b"), nil, flushed), "k=1 went on 1.5s late", "b came after all, 1.5s late")
}

func TestARoundThatTakesTooLongIsAPlaceOfItsOwn(t *testing.T) {
	log := dated("k=stuck a", "k=stuck b", "k=busy a", "k=busy b", "k=busy b", "k=busy b", "k=busy b", "k=busy b")
	says(t, pageOf(t, log, nil, abc+"expect: a b* c\ntimeout: 2s\nwithin: 4s"),
		"b or c did not come in time after b 1 violation", "not finished within 4s, having got as far as b 1 violation")
}

func TestSecretsStayOut(t *testing.T) {
	masking := abc + "expect: a b\nredact: ['card=\\d+ ', 'user\\d+']"
	careless := "key: card\nevents: {pay: 'card=(?P<card>\\d+)', end: '^end (?P<card>.)'}\nexpect: pay end"
	acrossTheCut := "k=user7003 a " + strings.Repeat("x", longestText-45) + " card=" + strings.Repeat("4111", 20) + " ."
	page := pageOf(t, dated("k=user7001 a card=41110001 first", "k=user7002 a card=41110002 second", "k=user7001 c", acrossTheCut), nil, masking, careless)
	if leak := regexp.MustCompile(`.{30}(4111|user700).{30}`).FindString(textOf(page)); leak != "" {
		t.Error("the page has", leak)
	}
	// Keys that are masked alike keep their own lines.
	says(t, page, "[redacted]first c unexpected", "[redacted]second incomplete")
}

func TestManyViolations(t *testing.T) {
	const keys = 20_000
	lines := []string{"k=rare a", "k=rare c"}
	for i := range keys {
		lines = append(lines, fmt.Sprintf("k=%d a begun%d.", i, i), fmt.Sprintf("k=%d b", i))
	}
	log := dated(lines...)
	page := pageOf(t, log, nil, abc+"expect: a b c")
	says(t, page, "timelines for 200 of the 20,001 violations", "20,000 violations, 199 shown", "begun0.", "begun19999.", "k=rare c")
	if len(page) > 400_000 {
		t.Errorf("the page has %d bytes", len(page))
	}
	var quarters [4]int
	for _, found := range regexp.MustCompile(`begun(\d+)`).FindAllStringSubmatch(page, -1) {
		var key int
		_, _ = fmt.Sscan(found[1], &key)
		quarters[key*4/keys]++
	}
	if min(quarters[0], quarters[1], quarters[2], quarters[3]) < 30 {
		t.Error("the examples in each quarter of the log are", quarters)
	}
	if page != pageOf(t, log, nil, abc+"expect: a b c") {
		t.Error("the same log gives another page")
	}
}

func TestManyPlaces(t *testing.T) {
	var events, patterns, lines []string
	for i := range maxPlaces + 100 {
		events, patterns = append(events, fmt.Sprint("e", i)), append(patterns, fmt.Sprintf("e%d: ^e%[1]d$", i))
		lines = append(lines, fmt.Sprintf("k=%d e%[1]d", i))
	}
	page := pageOf(t, dated(lines...), nil, keyed+"events: {"+strings.Join(patterns, ", ")+"}\nexpect: "+strings.Join(events, " "))
	says(t, page, "It lists 50 places, and leaves out others that have 550 violations.", "the log ends after e0", "The table leaves out 500 events")
}

func TestSpoolTroubleCostsOnlyEarlierLines(t *testing.T) {
	for cause, prepare := range map[string]func(*Report){
		"reached the limit": func(r *Report) { r.spool.maxSize = -1 },
		"failed":            func(r *Report) { r.spool.close() },
	} {
		page := pageOf(t, dated("k=1 a one", "k=1 c two"), prepare, abc+"expect: a b c")
		says(t, page, "lack lines, because its temporary file "+cause, "a app.log:1 2026-03-01 10:00:00.000 c unexpected … k=1 c two")
	}
}

func TestHistogramIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, span := range []int64{1, 119, 121, 5000, 1e7, 1e10} {
		var h histogram
		positions := make([]int64, 500)
		for i := range positions {
			positions[i] = random.Int64N(span) - span/3
			h.add(timeScale(), positions[i])
		}
		want := map[int64]uint64{}
		for _, position := range positions {
			want[timeScale().bar(position, h.width)]++
		}
		if fmt.Sprint(h.bars) != fmt.Sprint(want) || len(h.bars) > maxBars {
			t.Errorf("over %d seconds: got %v, want %v", span, h.bars, want)
		}
	}
}

func TestFailedWriteLeavesTheOldPage(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "report.html")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	d, err := newDestination(path, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		failure error
		want    string
	}{{io.ErrShortWrite, "old"}, {nil, "new"}} {
		err := d.replace(func(w io.Writer) error {
			_, _ = io.WriteString(w, "new")
			return c.failure
		})
		text, _ := os.ReadFile(path)
		files, _ := os.ReadDir(folder)
		info, _ := os.Stat(path)
		if !errors.Is(err, c.failure) || string(text) != c.want || len(files) != 1 || info.Mode().Perm() != 0o600 {
			t.Errorf("%v, with %q, mode %v and the files %v", err, text, info.Mode(), files)
		}
	}
}

func TestAPageIsNoMoreReadableThanItsLogs(t *testing.T) {
	for logMode, want := range map[os.FileMode]os.FileMode{0o600: 0o600, 0o640: 0o600, 0o644: 0o644} {
		folder := t.TempDir()
		log, page := filepath.Join(folder, "app.log"), filepath.Join(folder, "report.html")
		err := errors.Join(os.WriteFile(log, nil, 0o600), os.Chmod(log, logMode), os.WriteFile(page, nil, 0o600), os.Chmod(page, 0o644))
		if err != nil {
			t.Fatal(err)
		}
		info, _ := os.Stat(log)
		d, err := newDestination(page, []os.FileInfo{info}, nil)
		if err != nil {
			t.Fatal(err)
		}
		err = d.replace(func(io.Writer) error { return nil })
		if info, _ = os.Stat(page); err != nil || info.Mode() != want {
			t.Errorf("%v, and a log of mode %v gave %v", err, logMode, info.Mode())
		}
	}
}
