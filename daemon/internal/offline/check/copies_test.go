package check

import (
	"fmt"
	"strings"
	"testing"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/violation"
	"riffle/spec"
)

func TestCopiesAndGaps(t *testing.T) {
	const base = `
prefix: 'id=(?P<id>\S+) '
key: id
events:
  open: ^open
  close: ^close
  both: {prefix: '', match: 'opened (?P<id>.*)', each: {id: '\d'}}
  fail: {match: '^fail', rate: {max: 2, per: 1m}}
  try: {match: '^try (?P<user>\w+)', rate: {max: 1, per: 1m, distinct: user}}
  lost: {prefix: '', match: lost, gap: true}
expect: (open | both) close | fail | try
timeout: 1m
dedupe: true
`
	dated := func(rows ...string) string { return "2026-03-01T10:" + strings.Join(rows, "\n2026-03-01T10:") + "\n" }
	pair := dated("00:00Z id=1 open", "00:01Z id=1 close")
	repeated := dated("00:00Z h a: id=1 fail", "00:00Z h a: message repeated 2 times: [ id=1 fail]")
	busy := ""
	for i := range 40 * 60 {
		busy += dated(fmt.Sprintf("%02d:%02dZ id=k%d fail", i/60, i%60, i))
	}
	busy += dated("40:00Z id=1 open")
	for name, c := range map[string]struct {
		more               string
		logs               []string
		want               string
		copies, unverified uint64
	}{
		"after the key is forgotten": {"forget_after: 1s", []string{pair + dated("05:00Z id=2 open") + pair + dated("05:01Z id=2 close")}, "", 2, 0},
		"of forty minutes":           {"", []string{busy + busy + dated("40:01Z id=1 close")}, "", 2401, 0},
		"from another log":           {"", []string{pair, pair}, "", 2, 0},
		"with reorder":               {"reorder: 1s", []string{pair + dated("05:00Z id=2 fail") + pair}, "", 2, 0},
		"without a time":             {"", []string{pair + "id=2 open\nid=2 open\nid=2 close\n"}, "unexpected 2;", 0, 0},
		"with each":                  {"", []string{dated("00:00Z opened 1 2", "00:00Z opened 1 2", "00:01Z id=1 close", "00:01Z id=2 close")}, "", 2, 0},
		"for a rate":                 {"", []string{strings.Repeat(dated("00:00Z id=1 fail"), 3)}, "", 2, 0},
		"repeated lines":             {"expand_repeats: true", []string{repeated + repeated}, "rate 1;", 3, 0},
		"secrets differ":             {"redact: ['try \\w+']", []string{dated("00:00Z id=1 try a", "00:00Z id=1 try b")}, "rate 1;", 0, 0},
		"values are normalized":      {"normalize: {user: lower}", []string{dated("00:00Z id=1 try a", "00:00Z id=1 try A")}, "", 0, 0},
		"a gap excuses":              {"warmup: 1m\nredact: [x]", []string{dated("00:00Z id=1 open", "00:05Z id=2 close"), dated("00:01Z lost")}, "", 0, 1},
		"a gap's copy does not":      {"warmup: 1m", []string{dated("00:01Z lost", "00:02Z id=1 open", "00:01Z lost")}, "incomplete 1;", 1, 0},
	} {
		s, err := spec.Parse("s", []byte(base+c.more))
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		job := Job{Specs: []*spec.Spec{s}, Report: func(v *violation.Violation) { got += v.Kind + " " + v.Key["id"] + ";" }}
		for i, text := range c.logs {
			job.Logs = append(job.Logs, Log{Name: fmt.Sprint(i), Reader: strings.NewReader(text)})
		}
		counts := map[string]uint64{}
		for _, n := range Run(t.Context(), job).Notices {
			counts[n.Reason] += n.Count
		}
		if got != c.want || counts[notice.Duplicate] != c.copies || counts[notice.Unverified] != c.unverified || counts[notice.Late] > 0 {
			t.Errorf("%s: got %q and %v", name, got, counts)
		}
	}
}
