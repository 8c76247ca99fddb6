package syslog

import (
	"bufio"
	"cmp"
	"strings"
	"testing"
	"time"

	"riffle/sources"
)

// parsed gives a frame's line and fields. The time of arrival is "NOW", and the sender "PEER".
func parsed(frame string) (line string, fields map[string]string, found fault) {
	before := time.Now()
	m, found := newParser().parse([]byte(frame), arrival{"PEER", before})
	if !m.Time.Before(before) {
		m.Stamp = cmp.Or(m.Stamp, "NOW")
	}
	var b sources.Batch
	m.AddTo(&b)
	fields = map[string]string{}
	for _, field := range b.Details[0].Fields {
		if _, seen := fields[field.Name]; !seen {
			fields[field.Name] = string(field.Value)
		}
	}
	return string(b.Lines[0]), fields, found
}

func TestTextIsNeverAltered(t *testing.T) {
	headers := map[string]string{
		"":                            "NOW PEER ",
		"<14>":                        "NOW PEER ",
		"<14>app: ":                   "NOW PEER app: ",
		"<14>Mar  1 10:00:00 web1 ":   "Mar  1 10:00:00 web1 ",
		"<14>Mar  1 10:00:00 app: ":   "Mar  1 10:00:00 PEER app: ",
		"<14>1 - web1 app 7 - - ":     "NOW web1 app[7]: ",
		"<14>1 - web1 app 7 - [a@1] ": "NOW web1 app[7]: ",
	}
	for _, text := range []string{
		`{"id":17,"event":"close"}`, `{"id": 17}`, `id=a:b close`, `id:17 close`, `[17]: close`, `list[]: empty`,
		`10.0.0.1:5000 [01/Mar/2026:10:00:00.123] web app/a 200`, `fe80::1:5000 connected`, `10:00:00.123 INFO started`,
		`https://example.com/a fetched`, `C:\logs is full`, `std::vector grew`,
		`237: *Mar  1 18:46:11.123: %SYS-5-CONFIG_I: Configured`, `7: r1: 000012: Mar  1 18:46:11: %LINK-3-UPDOWN: up`, `: *Mar  1 18:46:11: %SYS`,
		`1 order was paid by card - at last`, `1 - the first of many steps to go`, `<404> not found`,
	} {
		for header, want := range headers {
			if line, fields, _ := parsed(header + text); line != want+text || fields["message"] != text {
				t.Errorf("%q gives %q, with the message %q", header+text, line, fields["message"])
			}
		}
	}
}

func TestHeaders(t *testing.T) {
	const modern, written = "<30>1 2026-03-01T10:00:00Z web1 app 7 - ", "2026-03-01T10:00:00.000000+00:00 web1 app[7]: "
	long := strings.Repeat("shop/", 30)
	for _, c := range []struct {
		frame, line, field string
		fault              fault
	}{
		{"<14>INFO:root:paid", "NOW PEER INFO:root:paid", "app=", noFault},
		{"<14>app[7]:paid", "NOW PEER app[7]: paid", "pid=7", noFault},
		{"error: disk full", "NOW PEER error: disk full", "message=error: disk full", noHeader},
		{"Mar  1 10:00:00 web1 app: paid", "Mar  1 10:00:00 web1 app: paid", "app=app", noFault},
		{"<14>Mar  1 10:00:00 web1 app:paid", "Mar  1 10:00:00 web1 app: paid", "app=app", noFault},
		{"<14>Mar  1 10:00:00 fe80::1 (systemd): paid", "Mar  1 10:00:00 fe80::1 (systemd): paid", "host=fe80::1", noFault},
		{"<14>Mar  1 10:00:00 00:11:22:33:44:55 kernel: up", "Mar  1 10:00:00 00:11:22:33:44:55 kernel: up", "app=kernel", noFault},
		{"<14>Mar  1 10:00:00 user:ada paid", "Mar  1 10:00:00 PEER user:ada paid", "app=", noFault},
		{"<200>Mar  1 10:00:00 web1 app: paid", "Mar  1 10:00:00 web1 app: paid", "host=web1", noFault},
		{"<14>2026-03-01T10:00:00Z 10.0.0.1:5000 paid", "2026-03-01T10:00:00Z PEER 10.0.0.1:5000 paid", "host=PEER", noFault},

		{"<30>1 2026-03-01T10:00:00.123456789Z web1 app - - - paid", "2026-03-01T10:00:00.123456+00:00 web1 app: paid", "host=web1", noFault},
		{"<30>1 2026-03-01T10:00:00+0100 web1 app - - - paid", "2026-03-01T10:00:00.000000+01:00 web1 app: paid", "host=web1", noFault},
		{"<30>1 2026-03-01T10:00:00 web1 app - - - paid", "2026-03-01T10:00:00 web1 app: paid", "host=web1", noFault},
		{"<30>1 - web1 " + long + " 7 " + long + " - paid", "NOW web1 " + long + "[7]: paid", "msgid=" + long, noFault},
		{"<30>1 - wéb my app", "NOW PEER 1 - wéb my app", "severity=info", badHeader},
		{modern + "-", written, "message=", noFault},
		{modern + `[a p="C:\dir"] paid`, written + "paid", `sd.a.p=C:\dir`, noFault},
		{modern + `[a p="C:\dir\"] paid`, written + "paid", `sd.a.p=C:\dir\`, noFault},
		{modern + `[a p="\"\\\]"] paid`, written + "paid", `sd.a.p="\]`, noFault},
		{modern + `[a p="x[1] is "odd"" q="1"] paid`, written + "paid", `sd.a.p=x[1] is "odd"`, noFault},
		{modern + `[a p="1" p="2"][a q="3"] [b] paid`, written + "[b] paid", "sd.a.p=2", noFault},
		{modern + `[a p=1] paid`, written + "[a p=1] paid", "host=web1", badHeader},
		{modern + `[a p="cut`, written + `[a p="cut`, "app=app", badHeader},
		{modern + "-5 degrees", written + "-5 degrees", "pid=7", badHeader},
	} {
		line, fields, found := parsed(c.frame)
		name, value, _ := strings.Cut(c.field, "=")
		if line != c.line || fields[name] != value || found != c.fault {
			t.Errorf("%q gives %q, with %s=%q and the fault %q", c.frame, line, name, fields[name], found)
		}
	}
}

func TestNumberInTextIsNoLength(t *testing.T) {
	frames := bufio.NewReader(strings.NewReader("200 <html> sent\n7\n8 <13>paid3 <4 items\n"))
	for _, want := range []string{"200 <html> sent", "7", "<13>paid", "3 <4 items"} {
		if got, _, err := readFrame(frames, 64); string(got) != want || err != nil {
			t.Errorf("got %q and %v, want %q", got, err, want)
		}
	}
}
