package check

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"riffle/daemon/violation"
	"riffle/spec"
)

func TestRowsDoNotDependOnBatches(t *testing.T) {
	s, err := spec.Parse("rows", []byte("format: csv\nkey: id\nevents: {a: {where: {msg: a}}, b: {where: {msg: b}}}\nexpect: a b\ntimeout: 1m"))
	if err != nil {
		t.Fatal(err)
	}
	const log = `Exported 2026-03-01T10:09:00Z;;;

note;time;id;msg
"two
x;2026-03-01T10:00:00Z;9;b
""lines""";2026-03-01T10:00:00Z;1;a
"cut off
"whole";2026-03-01T10:00:01Z;2;a
;2026-03-01T10:00:02Z;1;b
"never closed
;2026-03-01T10:05:00Z;3;b
`
	const want = "timeout:8 unexpected:11 csv_quote:2:log:7 not_json:2:log:7"
	for _, reader := range []io.Reader{strings.NewReader(log), iotest.OneByteReader(strings.NewReader(log))} {
		var got []string
		report := func(v *violation.Violation) { got = append(got, fmt.Sprintf("%s:%d", v.Kind, v.Line)) }
		result := Run(t.Context(), Job{Specs: []*spec.Spec{s}, Logs: []Log{{Name: "log", Reader: reader}}, Report: report})
		for _, n := range result.Notices {
			got = append(got, fmt.Sprintf("%s:%d:%s", n.Reason, n.Count, n.First))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

func TestRowsAtTheirLimits(t *testing.T) {
	s, err := spec.Parse("rows", []byte("format: csv\nevents: {a: {where: {msg: a}}}\nexpect: a"))
	if err != nil {
		t.Fatal(err)
	}
	title := func(lines int) string { return strings.Repeat("title\n", lines) + "msg,note\na,x\n" }
	row := func(lines int) string { return "msg,note\na,\"" + strings.Repeat("\n", lines-1) + "\"\n" }
	for log, isRead := range map[string]bool{
		title(maxTitleLines - 1): true, title(maxTitleLines): false, row(maxRowLines): true, row(maxRowLines + 1): false,
	} {
		job := Job{Specs: []*spec.Spec{s}, Logs: []Log{{Name: "log", Reader: strings.NewReader(log)}}, Report: func(*violation.Violation) {}}
		if err := Run(t.Context(), job).Shortfall(); (err == nil) != isRead {
			t.Errorf("%d lines: %v", strings.Count(log, "\n"), err)
		}
	}
}
