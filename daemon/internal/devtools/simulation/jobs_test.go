package simulation

import (
	"cmp"
	"math/rand/v2"
	"testing"
)

var jobSpecs = NewSpecs(JobSpec())

func TestCheckOnJobs(t *testing.T) {
	for name, late := range LateWriting {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, func(rng *rand.Rand) (*History, error) {
				jobs := NewJobs(rng)
				tidy := Check(rng, jobs.History, jobSpecs)
				jobs.Everywhere(rng, late)
				o := Check(rng, jobs.History, jobSpecs)
				return jobs.History, cmp.Or(tidy.Untrue(jobs), o.Untrue(jobs), o.Differs(tidy))
			})
		})
	}
}

func TestRunOnJobs(t *testing.T) {
	faults := map[string]Fault{"tidy": InTurn()}
	for name, late := range LateWriting {
		faults[name] = InTurn(late, ShowLateness)
	}
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, func(rng *rand.Rand) (*History, error) {
				jobs := NewJobs(rng)
				jobs.Everywhere(rng, fault)
				o := Run(rng, jobs.History, jobSpecs, pick(rng, Trouble{}, rough))
				return jobs.History, cmp.Or(o.Untrue(jobs), sameSet(o, Check(rng, jobs.History, jobSpecs)))
			})
		})
	}
}
