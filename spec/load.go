package spec

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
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

type loader struct {
	*Spec
	root *strictyaml.Map
}

var unusableName = regexp.MustCompile(`^$|\pC|^\s|\s$`)

func load(file string, root strictyaml.Node) (*Spec, error) {
	l := loader{&Spec{File: file, places: places{names: map[string]strictyaml.Position{}}}, root.Map()}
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
	l.Severity = l.root.Get("severity").OneOf("warning", "info", "error", "critical")
	l.format = l.root.Get("format").OneOf(formatText, formatJSON, formatLogfmt)
	l.expandRepeats = l.root.Get("expand_repeats").Bool(false)
	l.rules()
	l.lines()
	l.protocol()
	l.tests(l.root.Get("tests"))
	l.root.Close()
	if err := root.Err(); err != nil {
		return nil, err
	}
	return l.Spec, nil
}

func timeout(n strictyaml.Node) time.Duration {
	d := n.Duration(engine.Never)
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
		Timeout:       timeout(l.root.Get("timeout")),
		EventTimeouts: map[string]time.Duration{},
		Within:        timeout(l.root.Get("within")),
		Restart:       l.root.Get("after_violation").OneOf("mute", "restart") == "restart",
		ForgetAfter:   max(l.root.Get("forget_after").Duration(engine.DefaultForgetAfter), time.Nanosecond),
		Warmup:        window(l.root.Get("warmup")),
		MaxKeys:       l.root.Get("max_keys").Int(engine.DefaultMaxKeys, 1, mostKeys),
	}
	l.Reorder = window(l.root.Get("reorder"))
}

func (l *loader) protocol() {
	expect := l.root.Get("expect").Required()
	g := engine.Grammar{Expect: expect.Text("eps"), Define: map[string]string{}, Once: l.root.Get("once").Bool(false)}
	for _, e := range l.events {
		g.Events = append(g.Events, e.name)
	}
	l.places.expect = expect.Position()
	texts := map[string]strictyaml.Node{"": expect}
	for _, e := range l.root.Get("define").Map().Entries {
		g.Define[e.Name], texts[e.Name] = e.Value.Required().Text("eps"), e.Value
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
