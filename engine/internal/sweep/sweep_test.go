package sweep

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
)

// A segment has the version of each key, and 0 for one that it removes.
type segment map[string]int

func save(s *Saver, versions segment) (next segment, needed int) {
	s.Plan()
	next = segment{}
	_, names := s.Removals()
	for r := (codec.Reader{Rest: names}); len(r.Rest) > 0; {
		next[string(r.Bytes())] = 0
	}
	return next, s.Take(func(id keys.ID) {
		key := string(s.table.Key(id))
		next[key] = versions[key]
	})
}

func TestTheNeededSegmentsHaveEveryKey(t *testing.T) {
	const mostKeys = 10 * MinKeys
	rng := rand.New(rand.NewPCG(1, 2))
	table := keys.NewTable()
	saver := New(table, func(keys.ID) int { return 1 })
	versions := segment{}
	var segments []segment
	for version := 1; version < 5000; version++ {
		key := fmt.Sprint(rng.IntN(mostKeys))
		id, hash := table.Find([]byte(key))
		if id == 0 {
			id = table.Add([]byte(key), hash, 0)
		}
		versions[key] = version
		saver.Changed(id)
		if rng.IntN(4) == 0 {
			saver.Removing(id)
			table.Remove(id)
			delete(versions, key)
		}
		if version%20 != 0 {
			continue
		}
		next, needed := save(&saver, versions)
		segments = append(segments, next)
		loaded := segment{}
		for _, each := range segments[len(segments)-needed:] {
			maps.Copy(loaded, each)
		}
		maps.DeleteFunc(loaded, func(_ string, version int) bool { return version == 0 })
		if !maps.Equal(loaded, versions) || needed > 2*mostKeys/MinKeys {
			t.Fatalf("at %d, %d segments give %d keys of %d", version, needed, len(loaded), len(versions))
		}
	}
}
