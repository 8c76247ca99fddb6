package stamp

import (
	"strings"
	"testing"
	"time"
)

func timeOf(p *Parser, line string) string {
	return show(p.NewResolver(Unknown).Resolve(p.Line([]byte(line)), written))
}

func TestProgramsFormats(t *testing.T) {
	p := NewParser("", berlin(t), Window)
	for want, lines := range map[string][]string{
		"2026-03-01 09:00:07": {
			"I20260301 10:00:07.000000 12 a.cc:1] x",
			"type=LOGIN msg=audit(1772355607.000:42): due 2027-01-01 00:00:00",
			"[GIN] 2026/03/01 - 10:00:07 | 200 |",
			"2026-03-01 09:00:07 192.0.2.1 GET /cart - 443 - 192.0.2.9",
			"2026-03-01 09:00:07 ::1 POST /cart a=1 80 - ::1",
			"2026-03-01 09:00:07 W3SVC1 WEB1 192.0.2.1 GET /",
			"2026-03-01 09:00:07 192.0.2.9 - 192.0.2.1 80 GET /cart",
			"2026-03-01\t09:00:07\tFRA2\t392\t192.0.2.9\tGET\tshop.example\t/cart\t200",
			"2026-03-01 10:00:07 192.0.2.1 GET /cart 200 12ms",
			"2026-03-01\t10:00:07\tstarted",
			"192.0.2.9, -, 3/1/2026, 10:00:07, W3SVC1, WEB1",
			"192.0.2.9, -, 03/01/26, 10:00:07, SMTPSVC1, WEB1",
			`{"observedTimeUnixNano":"1772355609000000000","timeUnixNano":1772355607000000000}`,
			`{"resourceLogs":[{"x":"` + strings.Repeat("x", 200) + `","timeUnixNano":"0","observedTimeUnixNano":"1772355607000000000"}]}`,
			"00:00:05 2026-03-01 10:00:07 x",
			"01-Mär-2026 10:00:07",
		},
		"2026-11-30 09:00:07": {
			"10:00:07.000 [main] due=2026-03-08T00:00:00Z", "[10:00:07 INF] x", "\x1b[90m10:00:07\x1b[0m x", "10:00:07: x", "11:00:07+02:00 x",
		},
		"none": {
			"10:11:22:33:44:55 joined", "10:20:30::1 joined", "took 10:00:07", "  10:00:07 x", "timer set 5 10:00:07",
			"192.0.2.9, -, 3/1/2026, 10:00:07, shop", "audit(12.5:1)", "I20261301 10:00:07", "Okto 31 10:00:07", "#Date: 2026-03-01 09:00:07",
		},
	} {
		for _, line := range lines {
			if got := timeOf(p, line); got != want {
				t.Errorf("%q: got %s, want %s", line, got, want)
			}
		}
	}
}

func TestMonthsOfEveryLanguage(t *testing.T) {
	p := NewParser("", time.UTC, Window)
	check := func(p *Parser, name string, month int) {
		t.Helper()
		want := time.Date(2026, time.Month(month), 1, 10, 0, 0, 0, time.UTC).Format(time.DateTime)
		if got := timeOf(p, name+" 01 10:00:00 pc1 shop[1]: due 2027-01-01 00:00:00"); got != want {
			t.Errorf("%q: got %s, want %s", name, got, want)
		}
	}
	for _, names := range localMonths {
		for i, spellings := range strings.Fields(names) {
			for name := range strings.SplitSeq(spellings, "/") {
				check(p, name, i+1)
				check(p, strings.ToUpper(name)+".", i+1)
			}
		}
	}
	for name, month := range map[string]int{
		"de març": 3, "d’ag.": 8, "M\xe4r": 3, "Ma\u0308r": 3, "aout": 8, "NİS": 4, "elo\u00a0\u00a0": 8, "okt  ": 10, "<38>Dez": 12, "lis": 11,
	} {
		check(p, name, month)
	}
	check(NewParser("", time.FixedZone(croatianZone, 0), Window), "lis", 10)
}

func TestSuggestedLayoutsFit(t *testing.T) {
	p := NewParser("", time.UTC, Window)
	for line, want := range map[string]string{
		"01/03/2026 10:00:07 x":           "%d/%m/%Y %H:%M:%S | %m/%d/%Y %H:%M:%S",
		"[31.03.2026, 10:00] x":           "%d.%m.%Y, %H:%M",
		"3/31/2026 1:00:07.5 PM -07:00 x": "%m/%d/%Y %I:%M:%S %p %z",
		"17/06/09 20:10:40 INFO":          "%d/%m/%y %H:%M:%S | %y/%m/%d %H:%M:%S",
		"31/31/2026 10:00:07":             "",
	} {
		if got := strings.Join(p.Layouts(string(Ambiguous([]byte(line)))), " | "); got != want {
			t.Errorf("%q: got %s, want %s", line, got, want)
		}
	}
}
