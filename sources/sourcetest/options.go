package sourcetest

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"riffle/sources"
)

// Options are a source's entry in a configuration. A single value is a list of one.
type Options map[string][]string

// New makes a source of a registered type. It fails the test if an option is refused or unknown.
func New(tb testing.TB, sourceType string, values Options) sources.Source {
	tb.Helper()
	factory := sources.Lookup(sourceType)
	if factory == nil {
		tb.Fatalf("no source is registered as %q", sourceType)
	}
	o := &options{tb: tb, values: values, asked: map[string]bool{}}
	source := factory(o)
	for key := range values {
		if !o.asked[key] {
			o.Fail(key, "the factory does not ask for it")
		}
	}
	return source
}

// Need returns a program's path. If there is none it skips the test, or fails it when CI is true.
func Need(tb testing.TB, program string) string {
	tb.Helper()
	for _, name := range []string{program, "/usr/sbin/" + program, "/usr/lib/systemd/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		tb.Fatalf("%s is not installed", program)
	}
	tb.Skipf("%s is not installed", program)
	return ""
}

type options struct {
	tb     testing.TB
	values Options
	asked  map[string]bool
}

func (o *options) Fail(key, message string) { o.tb.Fatalf("option %s: %s", key, message) }

func (o *options) Texts(key string) []string {
	o.asked[key] = true
	return slices.Clone(o.values[key])
}

func parsed[T string | bool | int | time.Duration | *regexp.Regexp](o *options, key string, fallback T, parse func(string) (T, error)) T {
	texts := o.Texts(key)
	if len(texts) == 0 {
		return fallback
	}
	value, err := parse(texts[0])
	if err != nil {
		o.Fail(key, err.Error())
	}
	return value
}

func (o *options) Text(key, fallback string) string {
	return parsed(o, key, fallback, func(text string) (string, error) { return text, nil })
}

func (o *options) Path(key, fallback string) string { return o.Text(key, fallback) }
func (o *options) Paths(key string) []string        { return o.Texts(key) }
func (o *options) Bool(key string, fallback bool) bool {
	return parsed(o, key, fallback, strconv.ParseBool)
}
func (o *options) Pattern(key string) *regexp.Regexp { return parsed(o, key, nil, regexp.Compile) }

func (o *options) Duration(key string, fallback time.Duration) time.Duration {
	return parsed(o, key, fallback, time.ParseDuration)
}

func (o *options) OneOf(key string, choices ...string) string {
	text := o.Text(key, choices[0])
	if !slices.Contains(choices, text) {
		o.Fail(key, "it is none of the choices")
	}
	return text
}

func (o *options) Int(key string, fallback, low, high int) int {
	value := parsed(o, key, fallback, strconv.Atoi)
	if value != fallback && (value < low || value > high) {
		o.Fail(key, "it is out of range")
	}
	return value
}
