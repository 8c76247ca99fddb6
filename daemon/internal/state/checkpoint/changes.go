// Package checkpoint stores checkpoints: sets of changes to named values, each set
// all or nothing. docs/architecture.md lists the names.
package checkpoint

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// Version is that of the whole stored format: the names, and what the values mean.
const Version = 1

// Change sets a value, or deletes it if Value is nil.
type Change struct {
	Key   string
	Value []byte
}

// Changes are applied in order.
type Changes []Change

// Put sets a value, which must not change afterwards.
func (c *Changes) Put(key string, value []byte) {
	if value == nil {
		value = []byte{}
	}
	*c = append(*c, Change{key, value})
}

// Delete removes a value, if it is there.
func (c *Changes) Delete(key string) { *c = append(*c, Change{Key: key}) }

// PutJSON is Put for a plain struct.
func PutJSON[T any](c *Changes, key string, value T) {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err) // only a type that JSON cannot hold gets here
	}
	c.Put(key, data)
}

// Reader reads the last checkpoint.
type Reader interface {
	// Get returns nil if there is no such value. What it returns must be copied to be kept.
	Get(key string) []byte
	// Keys returns the names that begin with prefix, sorted.
	Keys(prefix string) []string
}

// GetJSON reads what PutJSON wrote.
func GetJSON[T any](r Reader, key string, into *T) (found bool, err error) {
	data := r.Get(key)
	if data == nil {
		return false, nil
	}
	if err := json.Unmarshal(data, into); err != nil {
		return true, fmt.Errorf("%s is damaged: %w", key, err)
	}
	return true, nil
}

// Memory is a Reader over a map. A nil one is empty.
type Memory map[string][]byte

// Get implements Reader.
func (m Memory) Get(key string) []byte { return m[key] }

// Keys implements Reader.
func (m Memory) Keys(prefix string) []string {
	var keys []string
	for key := range m {
		if strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// Apply makes the changes.
func (m Memory) Apply(changes Changes) {
	for _, c := range changes {
		m[c.Key] = c.Value
		if c.Value == nil {
			delete(m, c.Key)
		}
	}
}
