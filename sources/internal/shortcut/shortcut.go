// Package shortcut lets tests turn off what only makes reading faster, to show that it changes no verdict.
// The environment variable RIFFLE_WITHOUT lists the names to turn off. The daemon's package of this name lists them all.
package shortcut

import (
	"os"
	"slices"
	"strings"
)

// Vectors finds line ends 64 bytes at a time, on a processor that can. It is true unless it was turned off.
var Vectors = !slices.Contains(strings.Fields(os.Getenv("RIFFLE_WITHOUT")), "vectors")
