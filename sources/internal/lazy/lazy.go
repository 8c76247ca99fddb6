// Package lazy puts off work that only some sources need, so that every command does not pay for it at its start.
package lazy

import (
	"regexp"
	"sync"
)

// Regexp compiles a valid pattern at its first use. It is for patterns with large
// counts, such as {1,512}, which take hundreds of kilobytes each.
func Regexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}
