package sources

import (
	"maps"
	"regexp"
	"slices"
	"sync"
	"time"
)

// Options is a source's entry in the configuration. Riffle implements it, and
// may add methods. A wrong value is reported with its file and line, and reads
// as the fallback. A key that the factory never asks for is refused.
type Options interface {
	Text(key, fallback string) string
	// Texts reads a list, or one value as a list of one.
	Texts(key string) []string
	// Path and Paths read names of files, which start at the configuration file.
	Path(key, fallback string) string
	Paths(key string) []string
	// OneOf returns one of the choices. The first is the fallback.
	OneOf(key string, choices ...string) string
	Bool(key string, fallback bool) bool
	Int(key string, fallback, low, high int) int
	Duration(key string, fallback time.Duration) time.Duration
	// Pattern returns nil if the key is absent. ${NAME} is not expanded in it.
	Pattern(key string) *regexp.Regexp
	// Fail reports a problem with a key's value, or with its absence.
	Fail(key, message string)
}

// Factory makes a source from its options. It opens and starts nothing, since
// it is also called only to check a configuration.
type Factory func(Options) Source

var (
	registry   = map[string]Factory{}
	registryMu sync.Mutex
)

// Register makes a factory available as a source's type. It panics if the name is taken.
func Register(name string, factory Factory) {
	registryMu.Lock()
	defer registryMu.Unlock()
	if registry[name] != nil {
		panic("sources: two plugins are called " + name)
	}
	registry[name] = factory
}

// Lookup returns a type's factory, or nil.
func Lookup(name string) Factory {
	registryMu.Lock()
	defer registryMu.Unlock()
	return registry[name]
}

// Types returns the registered names, sorted.
func Types() []string {
	registryMu.Lock()
	defer registryMu.Unlock()
	return slices.Sorted(maps.Keys(registry))
}
