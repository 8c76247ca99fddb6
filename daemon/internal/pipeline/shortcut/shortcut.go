// Package shortcut lets tests turn off what only makes judging faster, to show that it changes no verdict.
// The environment variable RIFFLE_WITHOUT lists the names to turn off. The package of this name in spec has the rest.
package shortcut

import (
	"os"
	"slices"
	"strings"
)

// Each of these is true unless it was turned off.
var (
	// Runs gives the judge plain events together, when none of them has to wait.
	Runs = isOn("runs")
	// Cache keeps transitions. Without it the cache is emptied at every step.
	Cache = isOn("cache")
)

// Names has those of both packages.
var Names = []string{
	"prefilter", "straight", "vectors", "backtracker", "leading-iso",
	"runs", "cache",
}

func isOn(name string) bool {
	return !slices.Contains(strings.Fields(os.Getenv("RIFFLE_WITHOUT")), name)
}
