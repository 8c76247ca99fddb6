// Package configs holds the built-in spec packs. Beside it are the example
// configuration, the demo and the editors' schemas.
package configs

import (
	"embed"
	"strings"
)

//go:embed packs/*.yaml
var packs embed.FS

// Packs returns the packs' names, sorted.
func Packs() []string {
	entries, _ := packs.ReadDir("packs") // it is embedded, so it is there
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = strings.TrimSuffix(e.Name(), ".yaml")
	}
	return names
}

// Pack returns a pack's YAML, or nil if there is no such pack.
func Pack(name string) []byte {
	text, _ := packs.ReadFile("packs/" + name + ".yaml")
	return text
}
