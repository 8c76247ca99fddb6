// Package config loads the daemon's configuration. docs/configuration.md describes it.
package config

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"riffle/daemon/internal/output/alert"
	"riffle/daemon/internal/pipeline/ingest"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/sources"
	"riffle/spec"
	"riffle/spec/strictyaml"
)

// Config is a checked configuration. Loading one opens and starts nothing.
type Config struct {
	// File is empty for a configuration given by flags.
	File     string
	StateDir string
	// TemporaryState says that StateDir outlasts a crash, but not a stop.
	TemporaryState bool
	// Listen is the HTTP address, and Token guards the page and the API.
	Listen, Token string
	// MaxMemory is zero if the default applies.
	MaxMemory memory.Limit
	Specs     []*spec.Spec
	Inputs    []ingest.Input
	Receivers []alert.Receiver
	// Fleet is nil without a fleet section.
	Fleet *Fleet
}

// Load reads a configuration and its specs. The error has all their mistakes.
func Load(path string) (*Config, error) {
	root, err := strictyaml.ReadFile(path)
	if err != nil {
		return nil, err
	}
	folder, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	c := &Config{File: path}
	o := (&options{folder: folder}).within(root)
	c.StateDir = o.Path("state_dir", "")
	c.TemporaryState = o.Bool("temporary_state", false)
	c.Listen = o.Text("listen", "")
	c.Token = o.Text("token", "")
	if err := CheckListen(c.Listen); err != nil {
		o.Fail("listen", err.Error())
	}
	c.MaxMemory = loadMaxMemory(o)
	specErr := c.loadSpecs(o)
	for _, n := range o.Get("sources").List() {
		c.addSource(o.within(n), specErr == nil)
	}
	for _, n := range o.Get("alerts").List() {
		c.addReceiver(o.within(n), specErr == nil)
	}
	if n := o.Get("fleet"); n.Present() {
		c.Fleet = loadFleet(o.within(n))
	}
	o.Close()
	return c, errors.Join(root.Err(), specErr)
}

func (c *Config) loadSpecs(o *options) error {
	var set specSet
	var inside []error
	failed := false
	for _, n := range o.Get("specs").Required().List() {
		name := o.expand(n).Text("")
		if !strings.HasPrefix(name, packPrefix) {
			name = o.path(name)
		}
		for _, err := range set.add(name) {
			_, empty := errors.AsType[emptyFolderError](err)
			if _, placed := errors.AsType[strictyaml.Problems](err); placed {
				inside = append(inside, err)
			} else if !empty { // a folder may be there for specs to come
				n.Fail(err.Error())
			}
			failed = failed || !empty
		}
	}
	c.Specs = set.specs
	if len(c.Specs) == 0 && !failed && o.Get("specs").Present() {
		o.Fail("specs", "specs names no spec")
	}
	return errors.Join(inside...)
}

// specNames reads a filter. It is nil for all specs.
func (c *Config) specNames(o *options, check bool) []string {
	var known, names []string
	for _, s := range c.Specs {
		known = append(known, s.Name)
	}
	if n := o.Get("specs"); n.IsList() && len(n.List()) == 0 {
		n.Fail("specs is empty: leave it out for all specs")
	}
	for _, n := range o.Get("specs").List() {
		name := strings.TrimPrefix(o.expand(n).Text(""), packPrefix)
		names = append(names, name)
		if check && len(known) > 0 && !slices.Contains(known, name) {
			n.Fail(fmt.Sprintf("no spec is called %q: %s", name, strictyaml.Suggest(name, known)))
		}
	}
	return names
}

// kind reads an entry's type and its name, which is by default the type, numbered if need be.
func kind(o *options, types []string, taken func(string) bool) (typ, name string) {
	node := o.value("type").Required()
	typ = node.Text("")
	if node.Present() && !slices.Contains(types, typ) {
		node.Fail(fmt.Sprintf("unknown type %q: %s", typ, strictyaml.Suggest(typ, types)))
	}
	name = typ
	for n := 2; taken(name); n++ {
		name = fmt.Sprint(typ, "-", n)
	}
	name = o.value("name").Text(name)
	if taken(name) {
		o.Fail("name", fmt.Sprintf("the name %q is taken", name))
	}
	return typ, name
}

func (c *Config) addSource(o *options, checkSpecs bool) {
	in := ingest.Input{}
	taken := map[string]bool{}
	for _, other := range c.Inputs {
		taken[other.Name] = true
	}
	in.Type, in.Name = kind(o, sources.Types(), func(name string) bool { return taken[name] })
	in.Specs = c.specNames(o, checkSpecs)
	if factory := sources.Lookup(in.Type); factory != nil {
		in.Source = factory(o)
		in.Digest = o.digest()
		o.Close()
		c.Inputs = append(c.Inputs, in)
	}
}

// Unfed returns the specs that no source feeds.
func (c *Config) Unfed() []*spec.Spec {
	return slices.DeleteFunc(slices.Clone(c.Specs), func(s *spec.Spec) bool {
		return slices.ContainsFunc(c.Inputs, func(in ingest.Input) bool { return in.Specs == nil || slices.Contains(in.Specs, s.Name) })
	})
}

func hash(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

// CheckListen accepts HOST:PORT, or nothing.
func CheckListen(address string) error {
	if address == "" {
		return nil
	}
	_, port, err := net.SplitHostPort(address)
	_, badPort := strconv.ParseUint(port, 10, 16)
	if err != nil || badPort != nil {
		return fmt.Errorf("cannot listen on %q: write a host and a port, such as 127.0.0.1:9647", address)
	}
	return nil
}

// SourceFlags is a source as the flags of run give it.
type SourceFlags struct {
	Type      string   `json:"type"`
	Paths     []string `json:"paths,omitempty"`
	Exclude   []string `json:"exclude,omitempty"`
	From      string   `json:"from,omitempty"`
	Container bool     `json:"container,omitempty"`
	Multiline string   `json:"multiline,omitempty"`
	MaxLine   int      `json:"max_line,omitempty"`
}

// AddSource reads the flags as if they stood in a file, so both ways mean the same.
func (c *Config) AddSource(flags SourceFlags) error {
	text, err := json.Marshal(flags)
	if err != nil {
		return err
	}
	root, err := strictyaml.Parse("the command line", text)
	if err != nil {
		return err
	}
	c.addSource((&options{}).within(root), false)
	problems, _ := errors.AsType[strictyaml.Problems](root.Err())
	var all []error
	for _, p := range problems {
		all = append(all, errors.New(p.Message))
	}
	return errors.Join(all...)
}

// IsStateKept reports whether a start after a stop will go on from where that left off.
func (c *Config) IsStateKept() bool { return c.StateDir != "" && !c.TemporaryState }
