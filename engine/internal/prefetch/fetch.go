//go:build amd64 || arm64

package prefetch

// Lines fetches the cache line at each address.
func Lines(a, b, c, d, e Address)
