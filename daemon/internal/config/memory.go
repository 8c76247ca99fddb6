package config

import (
	"math"
	"regexp"
	"strconv"

	"riffle/daemon/internal/pipeline/memory"
)

var (
	sizeForm  = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([A-Za-z]*)$`)
	sizeUnits = map[string]float64{
		"": 1, "B": 1, "kB": 1e3, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12,
		"KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40,
	}
)

// loadMaxMemory returns zero if there is none.
func loadMaxMemory(o *options) memory.Limit {
	const key = "max_memory"
	if !o.Get(key).Present() {
		return 0
	}
	parts := sizeForm.FindStringSubmatch(o.Text(key, ""))
	if parts == nil || sizeUnits[parts[2]] == 0 {
		o.Fail(key, key+" must be a size, such as 512MiB or 2GiB")
		return 0
	}
	number, _ := strconv.ParseFloat(parts[1], 64) // the form allows only numbers
	bytes := min(number*sizeUnits[parts[2]], math.MaxInt/2)
	if bytes < float64(memory.Least) {
		o.Fail(key, key+" must be at least 64MiB")
		return 0
	}
	return memory.Limit(bytes)
}
