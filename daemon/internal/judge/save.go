package judge

import (
	"fmt"
	"iter"
	"net/url"
	"slices"
	"time"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/hold"
	"riffle/engine"
	"riffle/spec"
)

// Prefix begins the keys of every judge's state.
const Prefix = "spec/"

// PrefixOf begins the keys of one spec's state.
func PrefixOf(name string) string { return Prefix + url.PathEscape(name) + "/" }

// head is a judge's entry point in the state.
type head struct {
	Meaning string `json:"meaning"`
	Keys    string `json:"keys"`
	// The monitors are in the segments from First up to Next.
	First   uint64       `json:"first"`
	Next    uint64       `json:"next"`
	Held    []hold.Chunk `json:"held,omitempty"`
	Latest  engine.Time  `json:"latest"`
	Horizon engine.Time  `json:"horizon"`
	Unsure  engine.Time  `json:"unsure"`
}

type saver struct {
	changed     bool
	first, next uint64
	obsolete    []string
	// textBytes is textShare times the length of a recent line.
	textBytes int
}

const textShare = 64

// Unsaved is about how many bytes the next Save will have for what changed.
func (j *Judge) Unsaved() int {
	const keyBytes = 80
	return j.Monitors.Stats().Unsaved*(keyBytes+j.textBytes/textShare) + j.held.Unsaved()
}

func (j *Judge) key(kind string, number uint64) string {
	return fmt.Sprintf("%s%s/%016x", PrefixOf(j.Spec.Name), kind, number)
}

// Save adds what changed since the last Save.
func (j *Judge) Save(c *checkpoint.Changes) {
	if !j.changed {
		return
	}
	for _, key := range j.obsolete {
		c.Delete(key)
	}
	segment, needed := j.Monitors.Save()
	c.Put(j.key("segment", j.next), segment)
	chunk, held, spent := j.held.Save(j.next)
	if chunk != nil {
		c.Put(j.key("held", j.next), chunk)
	}
	for _, number := range spent {
		c.Delete(j.key("held", number))
	}
	for j.next++; j.first < j.next-uint64(needed); j.first++ {
		c.Delete(j.key("segment", j.first))
	}
	h := head{First: j.first, Next: j.next, Held: held, Latest: j.latest, Horizon: j.horizon, Unsure: j.unsure}
	h.Meaning, h.Keys = j.Spec.Digests()
	checkpoint.PutJSON(c, PrefixOf(j.Spec.Name)+"head", h)
	j.changed, j.obsolete = false, nil
}

// Outcome says what became of a spec's keys when it was loaded or replaced.
type Outcome struct {
	// Found is false if nothing was saved for the spec.
	Found bool
	// Changed is for a spec whose expect, events or key changed. If its keys are
	// Kept, they may be at any point of the new protocol, and so may unknown keys
	// for the length of Window.
	Changed, Kept bool
	Window        time.Duration
}

// Load restores a new judge.
func (j *Judge) Load(r checkpoint.Reader) (Outcome, error) {
	var h head
	found, err := checkpoint.GetJSON(r, PrefixOf(j.Spec.Name)+"head", &h)
	if !found || err != nil {
		return Outcome{}, err
	}
	j.first, j.next, j.latest, j.horizon, j.unsure = h.First, h.Next, h.Latest, h.Horizon, h.Unsure
	outcome, err := j.inherit(h.Meaning, h.Keys, func(yield func([]byte) bool) {
		for number := h.First; number < h.Next && yield(r.Get(j.key("segment", number))); number++ {
		}
	})
	for _, chunk := range h.Held {
		if key := j.key("held", chunk.Number); outcome.Changed {
			j.obsolete = append(j.obsolete, key)
		} else if err == nil {
			err = j.held.Load(chunk, r.Get(key), len(j.Spec.Protocol.Events()))
		}
	}
	if err != nil {
		return outcome, fmt.Errorf("spec %s: %w", j.Spec.Name, err)
	}
	return outcome, nil
}

func (j *Judge) inherit(meaning, keys string, segments iter.Seq[[]byte]) (Outcome, error) {
	newMeaning, newKeys := j.Spec.Digests()
	outcome := Outcome{Found: true, Changed: meaning != newMeaning, Kept: keys == newKeys}
	if !outcome.Changed {
		return outcome, j.Monitors.Load(segments)
	}
	if outcome.Kept {
		if err := j.Monitors.Adopt(segments); err != nil {
			return outcome, err
		}
	}
	outcome.Window = j.Monitors.Rejoin()
	return outcome, nil
}

// Replace goes on under another version of the spec.
func (j *Judge) Replace(s *spec.Spec) (Outcome, error) {
	meaning, keys := j.Spec.Digests()
	if newMeaning, _ := s.Digests(); newMeaning == meaning {
		j.Spec = s
		j.Monitors.SetRules(s.Rules)
		return Outcome{Found: true, Kept: true}, nil
	}
	j.Flush()
	segment := j.Monitors.SaveAll()
	j.begin(s)
	return j.inherit(meaning, keys, slices.Values([][]byte{segment}))
}

// Forget deletes all that the judge has saved.
func (j *Judge) Forget(c *checkpoint.Changes) {
	j.Flush()
	_, _, spent := j.held.Save(j.next)
	for _, number := range spent {
		c.Delete(j.key("held", number))
	}
	for number := j.first; number < j.next; number++ {
		c.Delete(j.key("segment", number))
	}
	for _, key := range append(j.obsolete, PrefixOf(j.Spec.Name)+"head") {
		c.Delete(key)
	}
}
