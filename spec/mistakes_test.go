package spec

import (
	"fmt"
	"strings"
	"testing"
)

// keyed begins a spec, up to the settings of its event on line 4.
const keyed = "key: [k, j]\nprefix: '(?P<k>.)(?P<j>.)(?P<v>.)'\nevents:\n  a: "

func TestMisuse(t *testing.T) {
	for text, want := range map[string]string{
		keyed + "{cron: '@daily', match: x, scope: []}":       ":4:30: event \"a\" has cron",
		keyed + "{cron: '@daily'}":                            "keys: [{k: VALUE, j: VALUE}, …]",
		keyed + "{cron: '@daily'}\nkeys: [x]":                 "name each",
		keyed + "{cron: '@daily'}\nkeys: [{k: x}]":            `"j" is missing`,
		keyed + "{cron: '@every 1h', scope: []}":              "write the times",
		keyed + "x\nkeys: [x]":                                "no event has cron",
		keyed + "{match: x, scope: [v]}":                      "write k or j",
		keyed + "{match: x, scope: }":                         "scope: []",
		keyed + "{match: x, alias: {v: k}}":                   "write k or j",
		keyed + "{match: x, alias: {k: w}}":                   "cannot capture its alias",
		keyed + "{match: x, alias: v}":                        "{pid: child}",
		keyed + "{match: x, alias: {k: v}, scope: k}":         "remove alias or scope",
		keyed + "{match: x, alias: {k: v}, ends: true}":       "remove alias or ends",
		keyed + "{match: x, alias: {k: v}, each: {k: x}}":     "remove alias or each",
		keyed + "{match: x, each: {k: x}, scope: j}":          "outside the event's scope",
		keyed + "{match: x, each: {k: x, j: x}}":              "one field",
		keyed + "{match: x, ends: true, forbidden: true}":     "remove forbidden or ends",
		keyed + "{match: x, ends: true, timeout: 1m}":         "remove timeout or ends",
		keyed + "{match: x, ends: true}\nexpect: a":           ":5:9:",
		keyed + "{match: x, rate: {max: 100001, per: 1m}}":    "from 1 to 100000",
		keyed + "{match: x, rate: {max: 0, per: 1m}}":         "forbidden: true",
		keyed + "{match: x, rate: {max: 1, per: never}}":      "such as 1m",
		keyed + "{match: x, rate: 5/m}":                       "{max: 5, per: 1m}",
		keyed + "{match: x, prefix: y, scope: k}":             `cannot capture the key "k"`,
		keyed + "{match: x, time: {field: at}}":               ":4:23: no pattern captures the time field",
		keyed + "{match: x, time: 5}":                         "must be a mapping",
		keyed + "{where: {v: {gt: 5ms}}}":                     "without a unit",
		keyed + "{where: {v: {gt: 5, lte: 5}}}":               "write a list",
		keyed + "{where: {v: {not: []}}}":                     "not needs",
		keyed + "x\nexpect:":                                  "expect is empty",
		keyed + "x\nsame: w":                                  "(?P<w>…)",
		keyed + "x\nsame: k":                                  "part of the key",
		keyed + "x\ncolumns: [a]":                             "add format: csv",
		keyed + "x\nformat: csv":                              "columns: [time, job, step]",
		keyed + "x\nformat: csv\ncolumns: [a, a]":             "rename one",
		keyed + "x\nformat: csv\ncolumns: a,b":                "must be a list",
		keyed + "x\nformat: csv\ncolumns: [a]\nseparator: ab": "one character",
		"key: k\nformat: csv\ncolumns: [a]\nevents: {a: x}":   "name it in columns",
	} {
		_, err := Parse("test.yaml", []byte(text))
		said := strings.ReplaceAll(fmt.Sprint(err), " error:", "")
		if !strings.Contains(said, want) || strings.Contains(said, "\n") {
			t.Errorf("%s\ngot  %s\nwant %s", text, said, want)
		}
	}
}

func TestLint(t *testing.T) {
	const both = "\nexpect: a b\ntimeout: 1m"
	const values = "same: v\nevents: {a: 'a(?P<v>.)', b: b}\ntimeout: 1m\nexpect: "
	for text, want := range map[string]string{
		"events: {a: {match: x, rate: {max: 1, per: 1m}}}":                           "",
		"events: {a: {match: x, forbidden: true}}":                                   "",
		"events: {a: x, b: y, c: {match: z, ends: true}}" + both:                     "",
		"events: {a: x, b: {match: x, prefix: y}}" + both:                            "",
		"events: {a: {match: x, format: json}, b: x}" + both:                         "",
		"events: {a: {cron: '@daily'}, b: x}" + both:                                 "",
		"events: {a: {where: {v: {gt: 5}}}, b: {where: {v: {lt: 5}}}}" + both:        "",
		"events: {a: {where: {v: {not: x}}}, b: {where: {v: x}}}" + both:             "",
		"events: {a: {where: {v: {gt: 5}}}, b: {where: {v: {gt: 5}}}}" + both:        "is hidden",
		"events: {a: {where: {status: '>=500'}}, b: x}" + both:                       "write {gte: 500}",
		"events: {a: {where: {status: [1, '!= 200']}}, b: x}" + both:                 "write {not: 200}",
		"events: {a: {where: {status: 500..599}}, b: x}" + both:                      "write {gte: 500, lte: 599}",
		"time: {zone: UTC}\nevents: {a: {match: x, time: {search: 9}}, b: y}" + both: "give it a zone",
		"format: csv\ncolumns: [v]\nevents: {a: {where: {w: 1}}, b: y}" + both:       "not in columns",
		keyed + "x\n  b: {match: y, scope: k}" + both:                                "",
		keyed + "{match: x, alias: {k: v}}\n  b: {match: y, scope: k}" + both:        "one worker",
		"events: {a: x}":      "add expect",
		values + "a+ b":       "",
		values + "a b a":      "",
		values + "a any":      "",
		values + "b (a b){2}": "",
		values + "a b*":       "comes once",
		values + "any*":       "every event begins a new round",
	} {
		findings := parse(t, text).Lint()
		isClean := want == "" && len(findings) == 0
		if !isClean && (want == "" || len(findings) != 1 || !strings.Contains(findings[0].Message, want)) {
			t.Errorf("%s\ngot  %v\nwant %s", text, findings, want)
		}
	}
}
