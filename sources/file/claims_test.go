//go:build unix

package file

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"riffle/sources/file/internal/disk"
)

func TestUnclaimedLeavesOutOnlyOtherLogsFiles(t *testing.T) {
	folder, v := t.TempDir(), &shared{}
	own, other := &peer{}, &peer{}
	for name, owner := range map[string]*peer{"free": nil, "other": other, "own": own} {
		path := filepath.Join(folder, name)
		if err := os.WriteFile(path, nil, 0o644); err != nil {
			t.Fatal(err)
		}
		s, err := disk.Stat(path)
		if err != nil {
			t.Fatal(err)
		}
		if owner != nil {
			v.claims.take(owner, s.Identity)
		}
	}
	listed := v.dirs.List(folder)
	expect := func(want ...string) {
		t.Helper()
		var got []string
		for _, entry := range listed.Unclaimed(folder, v, own.claimed) {
			got = append(got, entry.Name())
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	expect("free", "other", "own")
	expect("free", "own")
	v.claims.update(other, nil) // it has no parts, so it lets its file go
	expect("free", "other", "own")

	other.path = filepath.Join(folder, "other")
	v.registry.add(other)
	reading := record{}
	reading.Path = other.path
	v.registry.publish(other, &snapshot{position: position{Parts: []record{reading}}})
	listed = new(disk.Dirs).List(folder)
	expect("free", "other", "own")
	expect("free", "own")
	v.registry.publish(other, &snapshot{})
	expect("free", "other", "own")
}
