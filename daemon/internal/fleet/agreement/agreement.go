package agreement

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet"
	"riffle/engine"
	"riffle/spec"
)

// Agreement is what all members must have in common. The first member stores it.
type Agreement struct {
	fleet.Versioned
	Partitions int                   `json:"partitions"`
	Revision   int                   `json:"revision"`
	Specs      map[string]SpecDigest `json:"specs"`
	// firstPacks has this member's packs as the first release had them.
	firstPacks map[string]*spec.Spec
}

// SpecDigest stands for a spec.
type SpecDigest struct {
	// Meaning is of what makes events, and Rules of the rest that verdicts depend on.
	Meaning string `json:"meaning"`
	Rules   string `json:"rules"`
}

// Of returns a member's.
func Of(c *config.Config) Agreement {
	a := Agreement{fleet.Current, c.Fleet.Partitions, c.Fleet.Revision, map[string]SpecDigest{}, map[string]*spec.Spec{}}
	for _, s := range c.Specs {
		a.Specs[s.Name] = digestOf(s)
		if first := firstPack(s); first != nil {
			a.firstPacks[s.Name] = first
		}
	}
	return a
}

func digestOf(s *spec.Spec) SpecDigest {
	meaning, _ := s.Digests()
	return SpecDigest{meaning, rulesDigest(s)}
}

// Equals compares the revisions and the specs.
func (a Agreement) Equals(other Agreement) bool {
	return a.Revision == other.Revision && maps.Equal(a.Specs, other.Specs)
}

// rulesDigest adds nothing for what a spec does not use, so that members of different releases agree.
func rulesDigest(s *spec.Spec) string {
	r := s.Rules
	text := fmt.Appendf(nil, "%d %#v %d %t %d %d %d %d %q",
		r.Timeout, r.EventTimeouts, r.Within, r.Restart, r.ForgetAfter, r.Warmup, r.MaxKeys, s.Reorder, s.Redactions)
	if s.Skew > 0 {
		text = fmt.Appendf(text, " skew %d", s.Skew)
	}
	if s.Dedupe {
		text = append(text, " dedupe"...)
	}
	if r.ReportAfterGap {
		text = append(text, " after_gap"...)
	}
	for _, event := range s.Protocol.Events() {
		if rate := r.Roles[event].Rate; rate.Max > 0 {
			text = fmt.Appendf(text, " %s %d %d", event, rate.Max, rate.Per)
		}
	}
	// A schedule is known by the events that it makes from a fixed moment on.
	const sampled = 100
	at := engine.Time(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano())
	for i := range sampled {
		at = s.NextScheduled(at)
		if at == engine.NoTime {
			break
		}
		text = fmt.Appendf(text, " %d", at)
		if i == 0 {
			for _, e := range s.Scheduled(at) {
				text = fmt.Appendf(text, " %d %q", e.Number, e.Key)
			}
		}
	}
	sum := sha256.Sum256(text)
	return fmt.Sprintf("%x", sum[:16])
}

// differences says how a's specs differ from the fleet's. With eventsOnly, just
// those count that would make a's events mean something else, or be missing.
func (a Agreement) differences(stored Agreement, eventsOnly bool) string {
	var list []string
	for _, name := range slices.Sorted(maps.Keys(a.Specs)) {
		switch theirs, has := stored.Specs[name]; {
		case has && theirs.Meaning != a.Specs[name].Meaning:
			list = append(list, name+" has another key, events or expect")
		case eventsOnly:
		case !has:
			list = append(list, name+" is only here")
		case theirs != a.Specs[name]:
			list = append(list, name+" has other timeouts, limits, schedules or redact")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(stored.Specs)) {
		if _, has := a.Specs[name]; !has {
			list = append(list, name+" is missing here")
		}
	}
	return strings.Join(list, "; ")
}

// Check returns why a member with a cannot be in a fleet that has stored, or nil. It can if its revision is higher,
// and then replaces that. A forwarder's may be lower for as long as its events mean the same.
func (a Agreement) Check(stored Agreement, fleetName string, isForwarder bool) error {
	isOlder := a.Revision < stored.Revision
	differences := a.differences(stored, isOlder && isForwarder)
	switch {
	case a.Partitions != stored.Partitions:
		return fleet.Mismatch(fmt.Errorf("the fleet %s has %d partitions, and this member is configured with %d; "+
			"the number is fixed for a fleet's life", fleetName, stored.Partitions, a.Partitions))
	case a.Revision > stored.Revision || differences == "":
		return nil
	case len(a.PacksToKeep(stored)) > 0:
		return fleet.Fatal(errors.New("the fleet turns out to use the first release's packs, which this member takes up at its next start"))
	case isOlder:
		return fmt.Errorf("%w (%d, and this member has %d: %s): give it the new specs and revision, and reload it",
			fleet.ErrOutdated, stored.Revision, a.Revision, differences)
	default:
		return fleet.Mismatch(fmt.Errorf("this member's specs differ from those of the fleet %s (%s); "+
			"to change the fleet's, raise fleet.revision to %d", fleetName, differences, stored.Revision+1))
	}
}
