//go:build amd64 || arm64

package prefetch

// Head fetches four cache lines from an address on, which is all of a usual log line.
func Head(at Address)

// Lines fetches the cache line at each address.
func Lines(a, b, c, d, e Address)
