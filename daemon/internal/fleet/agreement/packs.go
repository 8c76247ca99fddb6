package agreement

import (
	"embed"
	"strings"

	"riffle/spec"
)

// A release may improve a pack, but a fleet's members must all judge by the same one. So a member that is upgraded
// goes on with the pack that its fleet has, until the revision is raised. These are the packs that have changed.
//
//go:embed firstpacks/*.yaml
var firstPacks embed.FS

// firstPack returns a spec as the first release had it, or nil unless it is a pack that has changed since.
func firstPack(s *spec.Spec) *spec.Spec {
	name, isPack := strings.CutPrefix(s.File, "pack:")
	text, err := firstPacks.ReadFile("firstpacks/" + name + ".yaml")
	if !isPack || err != nil {
		return nil
	}
	first, _ := spec.Parse(s.File, text) // a test shows that each is sound
	return first
}

// HasChangedPacks reports whether packsToKeep can find any.
func (a Agreement) HasChangedPacks() bool { return len(a.firstPacks) > 0 }

// PacksToKeep returns the first release's form of each of a's packs that the fleet still has in that form, by name.
func (a Agreement) PacksToKeep(stored Agreement) map[string]*spec.Spec {
	packs := map[string]*spec.Spec{}
	for name, first := range a.firstPacks {
		if digest := digestOf(first); a.Revision <= stored.Revision && stored.Specs[name] == digest && a.Specs[name] != digest {
			packs[name] = first
		}
	}
	return packs
}
