package spec

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"riffle/engine"
	"riffle/spec/strictyaml"
)

// Load reads the spec in a file. Mistakes in it come back as
// strictyaml.Problems, all at once.
func Load(path string) (*Spec, error) {
	root, err := strictyaml.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return load(path, root)
}

// Parse is Load for text in memory. file names it in errors, and gives the default name.
func Parse(file string, text []byte) (*Spec, error) {
	root, err := strictyaml.Parse(file, text)
	if err != nil {
		return nil, err
	}
	return load(file, root)
}

// loader fills in a Spec. It goes on after a mistake, with a fallback for the value, so that all are reported at once.
type loader struct {
	*Spec
	root *strictyaml.Map
	// fieldMistakes counts the mistakes that leave it unknown which fields a line has.
	fieldMistakes int
}

// warn records a warning for Lint.
func (l *loader) warn(at strictyaml.Node, message string) {
	l.places.warnings = append(l.places.warnings, strictyaml.Problem{Position: at.Position(), Message: message})
}

// isBlank reports whether a key is there with no value, which Get takes for absent.
func isBlank(m *strictyaml.Map, key string) bool {
	return slices.ContainsFunc(m.Entries, func(e strictyaml.Entry) bool { return e.Name == key && !e.Value.Present() })
}

// severities has the default first.
var severities = []string{"warning", "info", "error", "critical"}

var unusableName = regexp.MustCompile(`^$|\pC|^\s|\s$`)

func load(file string, root strictyaml.Node) (*Spec, error) {
	s := &Spec{File: file, durations: map[time.Duration]string{}, places: places{names: map[string]strictyaml.Position{}}}
	l := loader{Spec: s, root: root.Map()}
	if !root.IsMap() {
		root.Required()
		return nil, root.Err()
	}
	name := l.root.Get("name")
	l.Name = name.Text(strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)))
	if unusableName.MatchString(l.Name) {
		name.Fail(fmt.Sprintf("%q cannot name a spec: use printable text", l.Name))
	}
	l.Description = strings.TrimSpace(l.root.Get("description").Text(""))
	l.Severity = l.root.Get("severity").OneOf(severities...)
	l.expandRepeats = l.root.Get("expand_repeats").Bool(false)
	l.Dedupe = l.root.Get("dedupe").Bool(false)
	l.rules()
	l.lines()
	l.findNeededColumns()
	l.protocol()
	l.tests(l.root.Get("tests"))
	l.root.Close()
	if err := root.Err(); err != nil {
		return nil, err
	}
	s.allowsAnyOrder = sync.OnceValue(s.Protocol.AllowsEverything)
	return l.Spec, nil
}

// duration loads one that a violation may quote. Of two ways to write one length, the first is kept.
func (l *loader) duration(n strictyaml.Node, fallback time.Duration) time.Duration {
	d := n.Duration(fallback)
	if d != fallback && d != engine.Never && l.durations[d] == "" {
		l.durations[d] = n.Text("")
	}
	return d
}

// timeLimit loads a timeout or within.
func (l *loader) timeLimit(n strictyaml.Node) time.Duration {
	d := l.duration(n, engine.Never)
	if d == 0 {
		n.Fail("a timeout of zero would fire at once: for none, write never")
	}
	return d
}

func window(n strictyaml.Node) time.Duration {
	d := n.Duration(0)
	if d == engine.Never {
		n.Fail("this window has to end: give a duration, or 0s for none")
	}
	return d
}

func (l *loader) rules() {
	// A key's number must fit 32 bits, with room for the index.
	const mostKeys = 1_000_000_000
	l.Rules = engine.Rules{
		Timeout:        l.timeLimit(l.root.Get("timeout")),
		EventTimeouts:  map[string]time.Duration{},
		Within:         l.timeLimit(l.root.Get("within")),
		Restart:        l.root.Get("after_violation").OneOf("mute", "restart") == "restart",
		ForgetAfter:    max(l.root.Get("forget_after").Duration(engine.DefaultForgetAfter), time.Nanosecond),
		Warmup:         window(l.root.Get("warmup")),
		ReportAfterGap: l.root.Get("after_gap").OneOf("excuse", "report") == "report",
		MaxKeys:        l.root.Get("max_keys").Int(engine.DefaultMaxKeys, 1, mostKeys),
	}
	l.Reorder = window(l.root.Get("reorder"))
	l.Skew = window(l.root.Get("skew"))
	if shortest := min(cmp.Or(l.Rules.Timeout, engine.Never), cmp.Or(l.Rules.Within, engine.Never)); l.Skew >= shortest {
		l.warn(l.root.Get("skew"), "skew is as long as the timeout, so answers in other logs may come in any order, and alerts are late: correct the clocks, or lower it")
	}
}

func (l *loader) protocol() {
	expect := l.root.Get("expect")
	if isBlank(l.root, "expect") {
		expect.Fail("expect is empty: write the order of the events, or any* to allow every order")
	}
	g := engine.Grammar{Expect: expect.Text("any*"), Define: map[string]string{}, Once: l.root.Get("once").Bool(false)}
	for _, e := range l.events {
		g.Events = append(g.Events, e.name)
		if e.isOutside() {
			g.Outside = append(g.Outside, e.name)
		}
	}
	l.places.expect = expect.Position()
	l.hasExpect = expect.Present()
	texts := map[string]strictyaml.Node{"": expect}
	for _, e := range l.root.Get("define").Map().Entries {
		g.Define[e.Name] = e.Value.Required().Text("eps")
		texts[e.Name] = e.Value
		l.places.names[e.Name] = e.Key.Position()
	}
	if len(l.events) == 0 {
		return // every name would be unknown
	}
	var err error
	l.Protocol, err = engine.Compile(g)
	faults, _ := errors.AsType[engine.Faults](err)
	for _, f := range faults {
		if f.Offset < 0 {
			expect.FailAt(l.places.names[f.Name], f.Message)
		} else {
			expect.FailAt(texts[f.Name].PositionAt(f.Offset), f.Message)
		}
	}
}
