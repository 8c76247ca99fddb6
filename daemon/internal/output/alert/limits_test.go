package alert

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"riffle/daemon/violation"
)

func TestATemplateThatDoesTooMuchIsRefused(t *testing.T) {
	for text, want := range map[string]error{
		`{{range 50000}}{{end}}`: errTooManySteps,
		`{{range 49999}}{{end}}`: nil,
		`{{range 9999}}{{range 9999}}{{range 9999}}{{end}}{{end}}{{end}}`:           errTooManySteps,
		`{{if .}}{{with .}}{{range 999999999999}}{{continue}}{{end}}{{end}}{{end}}`: errTooManySteps,
		`{{define "a"}}{{template "a"}}{{template "a"}}{{end}}{{template "a"}}`:     errTooManySteps,
		`{{$x := "a"}}{{range 99}}{{$x = print $x $x}}{{end}}`:                      errTooMuchText,
		`{{$x := "\\"}}{{range 99}}{{$x = json $x}}{{end}}`:                         errTooMuchText,
		`{{range 9999}}` + strings.Repeat("x", 10_000) + `{{end}}`:                  errTooMuchText,
	} {
		if _, err := ParseBody(text, PlainText); !errors.Is(err, want) {
			t.Errorf("%.80s: got %v, want %v", text, err, want)
		}
	}
}

func TestEachMessageHasItsOwnAllowance(t *testing.T) {
	body, err := ParseBody(`{{range .Count}}x{{end}}{{printf "%v%d" nil 1}}`, PlainText)
	if err != nil {
		t.Fatal(err)
	}
	for _, count := range []int{maxSteps - 1, maxSteps, maxSteps - 1} {
		out, err := body.render(&Message{Count: count})
		if isWhole := string(out) == strings.Repeat("x", count)+"<nil>1"; isWhole != (count < maxSteps) || isWhole != (err == nil) {
			t.Errorf("%d rounds: got %d bytes and %v", count, len(out), err)
		}
	}
}

func TestTheDefaultMailIsShortWhateverTheLogSays(t *testing.T) {
	huge := strings.Repeat("x", 16<<10)
	m := &Message{Violation: violation.Violation{Reason: huge, Text: huge, Fields: map[string]string{"a": huge, "b": huge}}}
	body, err := ParseBody(DefaultMail, PlainText)
	if err != nil {
		t.Fatal(err)
	}
	if text, err := body.render(m); err != nil || len(text) < 20_000 || len(text) > 31_000 {
		t.Errorf("the text has %d bytes: %v", len(text), err)
	}
	if length := utf8.RuneCountInString(subjectLine(huge)); length != longestSubject {
		t.Errorf("the subject has %d characters", length)
	}
}

func TestACountRemembersBoundedTimeouts(t *testing.T) {
	b := newBench(resolving())
	for i := range maxTimeoutsOfCount + 100 {
		b.timeOut(0, fmt.Sprint(i))
	}
	if want := maxTimeoutsOfCount + b.q.Burst; len(b.q.byTimeout) != want || len(b.q.entries) != b.q.Burst+1 {
		t.Errorf("%d timeouts are kept in %d messages, want %d", len(b.q.byTimeout), len(b.q.entries), want)
	}
}

func TestAReceiverRemembersBoundedAlerts(t *testing.T) {
	b := newBench(resolving())
	b.timeOut(0, "first")
	b.deliverAll(0)
	for len(b.q.delivered) < maxFiring {
		b.q.delivered = append(b.q.delivered, &entry{})
	}
	b.timeOut(0, "last")
	b.deliverAll(0)
	b.recover("first last")
	expect(t, b.deliverAll(0), "-last")
	if len(b.q.delivered) > maxFiring || b.q.status.Forgotten != 1 {
		t.Errorf("%d alerts are kept, and %d forgotten", len(b.q.delivered), b.q.status.Forgotten)
	}
}
