package config

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"riffle/daemon/internal/text/readable"
	"riffle/spec/strictyaml"
)

// options reads one mapping of the configuration. It implements sources.Options.
type options struct {
	*strictyaml.Map
	// folder is where relative paths start. It is empty for the command line,
	// where the shell has expanded variables already.
	folder string
	// read has each value as it was understood.
	read map[string]string
}

func (o *options) within(n strictyaml.Node) *options {
	return &options{Map: n.Map(), folder: o.folder, read: map[string]string{}}
}

var variable = regexp.MustCompile(`\$?\$\{(\w*)(:-[^}]*)?(\}?)`)

// expand replaces ${NAME} and ${NAME:-fallback}. $${ stands for ${.
func (o *options) expand(n strictyaml.Node) strictyaml.Node {
	if o.folder == "" {
		return n
	}
	return n.Rewrite(func(text string) string {
		return variable.ReplaceAllStringFunc(text, func(use string) string {
			parts := variable.FindStringSubmatch(use)
			value, set := os.LookupEnv(parts[1])
			switch {
			case strings.HasPrefix(use, "$$"):
				return use[1:]
			case parts[1] == "" || parts[3] == "":
				n.Fail("write a variable as ${NAME} or ${NAME:-fallback}, and a plain ${ as $${")
			case value == "" && parts[2] != "":
				return parts[2][len(":-"):]
			case !set:
				n.Fail(fmt.Sprintf("the environment variable %s is not set", parts[1]))
			}
			return value
		})
	})
}

func (o *options) value(key string) strictyaml.Node { return o.expand(o.Get(key)) }

// note remembers a value that is given, for the digest.
func note[T string | []string | bool | int | time.Duration](o *options, key string, value T) T {
	if o.Get(key).Present() {
		o.read[key] = fmt.Sprintf("%#v", value)
	}
	return value
}

// digest is the same for mappings that were understood in the same way.
func (o *options) digest() string {
	var text []byte
	for _, key := range slices.Sorted(maps.Keys(o.read)) {
		text = fmt.Appendf(text, "%s=%s\n", key, o.read[key])
	}
	return hash(text)
}

func (o *options) Text(key, fallback string) string { return note(o, key, o.value(key).Text(fallback)) }

func (o *options) Texts(key string) []string {
	var texts []string
	for _, n := range o.Get(key).List() {
		texts = append(texts, o.expand(n).Text(""))
	}
	return note(o, key, texts)
}

func (o *options) path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(o.folder, name)
}

func (o *options) Path(key, fallback string) string { return o.path(o.Text(key, fallback)) }

func (o *options) Paths(key string) []string {
	paths := o.Texts(key)
	for i, name := range paths {
		paths[i] = o.path(name)
		if name == "" {
			o.Fail(key, key+" has an empty path")
		}
	}
	return paths
}

func (o *options) OneOf(key string, choices ...string) string {
	return note(o, key, o.value(key).OneOf(choices...))
}

func (o *options) Bool(key string, fallback bool) bool {
	return note(o, key, o.value(key).Bool(fallback))
}

func (o *options) Int(key string, fallback, low, high int) int {
	return note(o, key, o.value(key).Int(fallback, low, high))
}

func (o *options) Duration(key string, fallback time.Duration) time.Duration {
	return note(o, key, o.value(key).Duration(fallback))
}

// period is a Duration from low to high.
func (o *options) period(key string, fallback, low, high time.Duration) time.Duration {
	d := o.Duration(key, fallback)
	if d < low || d > high {
		o.Fail(key, fmt.Sprintf("%s must be from %s to %s", key, readable.Duration(low), readable.Duration(high)))
		return fallback
	}
	return d
}

func (o *options) Pattern(key string) *regexp.Regexp {
	if !o.Get(key).Present() {
		return nil
	}
	pattern, err := regexp.Compile(note(o, key, o.Get(key).Text("")))
	if err != nil {
		o.Fail(key, "bad pattern: "+strings.TrimPrefix(err.Error(), "error parsing regexp: "))
	}
	return pattern
}

// pairs reads a mapping of names to text.
func (o *options) pairs(key string) map[string]string {
	pairs := map[string]string{}
	for _, e := range o.Get(key).Map().Entries {
		pairs[e.Name] = o.expand(e.Value).Text("")
	}
	return pairs
}

func (o *options) Fail(key, message string) { o.Get(key).Fail(message) }
