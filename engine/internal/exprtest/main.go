package exprtest

import (
	"flag"
	"log"
	"strconv"
	"testing"
)

// Main runs a package's tests with a fixed seed and so many checks of each property. -rapid.seed and -rapid.checks give others.
func Main(m *testing.M, checks int) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(checks), "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}
