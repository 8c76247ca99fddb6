// Package shortcut lets tests turn off what only makes matching faster, to show that it changes no verdict.
// The environment variable RIFFLE_WITHOUT lists the names to turn off. The daemon's package of this name lists them all.
package shortcut

import (
	"os"
	"slices"
	"strings"
)

// Each of these is true unless it was turned off. Without any one of them, check takes
// at least a tenth more CPU time on the benchmark. One that saves less is not worth its lines.
var (
	// Prefilter tries an event only on lines that have its literals.
	Prefilter = isOn("prefilter")
	// Straight runs a pattern that has no choice to make without a stack.
	Straight = isOn("straight")
	// Vectors runs a straight pattern 32 bytes at a time, on a processor that can.
	Vectors = isOn("vectors")
	// Backtracker runs patterns in place of package regexp. Straight needs it.
	Backtracker = isOn("backtracker")
	// LeadingISO reads the commonest timestamp without trying the other formats.
	LeadingISO = isOn("leading-iso")
)

func isOn(name string) bool {
	return !slices.Contains(strings.Fields(os.Getenv("RIFFLE_WITHOUT")), name)
}
