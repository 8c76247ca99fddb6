package spec

import (
	"slices"
	"time"

	"riffle/engine"
	"riffle/spec/internal/pattern"
	"riffle/spec/internal/record"
	"riffle/spec/strictyaml"
)

// Spec is a loaded spec. It must not be changed, and may be shared.
type Spec struct {
	Name, Description string
	// Severity is info, warning, error or critical.
	Severity string
	// File is where the spec was read from.
	File string
	// Key names the fields that tell keys apart.
	Key      []string
	Protocol *engine.Protocol
	Rules    engine.Rules
	// Reorder is how long events are held to be judged in time order.
	Reorder time.Duration
	// Skew is how far the clocks of the spec's logs may differ.
	Skew time.Duration
	// Dedupe says that copies of a line are not judged. Timeline.Date then sets Links.Line.
	Dedupe bool
	// Redactions are the patterns of redact.
	Redactions []string
	Tests      []Test

	// Each of events is also in either logged or scheduled, in the same order.
	events, logged, scheduled []*event
	// base is the spec's own prefix, format and time, and dialects are those that its events have.
	base     *dialect
	dialects []*dialect
	// dater is a dialect that dates any line as all of dialects would, or nil.
	dater *dialect
	// hasPlus says that one of dialects has time.plus.
	hasPlus bool
	// zones are those of all time settings, with the spec's own first.
	zones         []*time.Location
	table         record.Table
	expandRepeats bool
	redact        []*pattern.Pattern

	// neededColumns are the fields that only a CSV row's cells can give. headerNames
	// are what a header is known by: the spec's columns, or else those fields' names.
	neededColumns []int
	headerNames   []string

	fields     []string      // every field that is captured or asked for, by number
	read       *record.Names // the first of fields: those that the line or its source may supply
	isKey      []bool        // for each of fields
	keyFields  []int
	sameFields []int
	keyForm    keyForm
	// spellings has the form of each of fields. It is nil without normalize.
	spellings []spelling
	// partition indexes the parts of the key that every scope has and no alias changes.
	partition []int
	// keys are the values of Key that scheduled events go to.
	keys [][]string

	// dating is the same for specs that give every line the same time. It is ""
	// if that may depend on the spec's patterns or format.
	dating    string
	durations map[time.Duration]string // as they were written
	places    places
	// hasExpect is false if expect was left out.
	hasExpect bool
	// allowsAnyOrder is Protocol.AllowsEverything, worked out once.
	allowsAnyOrder func() bool
}

// places are where things stand in the file, for Lint.
type places struct {
	expect strictyaml.Position
	names  map[string]strictyaml.Position
	same   []strictyaml.Position
	// warnings are those that show while the file is read.
	warnings []strictyaml.Problem
}

// event returns the event of that name, or nil.
func (s *Spec) event(name string) *event {
	for _, e := range s.events {
		if e.name == name {
			return e
		}
	}
	return nil
}

// SeverityOf returns an event's own severity, or "" if it has none.
func (s *Spec) SeverityOf(event string) string {
	e := s.event(event)
	if e == nil {
		return ""
	}
	return e.severity
}

// AsWritten returns a timeout, within or rate's per as the spec wrote it, such as
// 30d, or "" if the spec has none of that length.
func (s *Spec) AsWritten(d time.Duration) string { return s.durations[d] }

// HasDeadlines reports whether anything can happen by the passing of time alone.
func (s *Spec) HasDeadlines() bool {
	hasTimeout := func(e *event) bool { return s.timeout(e.name) != engine.Never }
	return s.HasSchedule() || s.Rules.Within != engine.Never || slices.ContainsFunc(s.events, hasTimeout)
}

// HasRate reports whether any event has a rate.
func (s *Spec) HasRate() bool {
	return slices.ContainsFunc(s.events, func(e *event) bool { return e.role.Rate.Max > 0 })
}

// ChecksNothing reports whether the spec can never be violated. Without expect its
// same is never compared, since every event begins a round.
func (s *Spec) ChecksNothing() bool {
	if s.limitsEvents() {
		return false
	}
	return !s.hasExpect || len(s.sameFields) == 0 && s.allowsAnyOrder()
}

// limitsEvents reports whether an event can be a violation whatever expect allows.
func (s *Spec) limitsEvents() bool {
	return s.HasRate() || slices.ContainsFunc(s.events, func(e *event) bool { return e.role.Forbidden })
}

func (s *Spec) timeout(event string) time.Duration {
	if own, ok := s.Rules.EventTimeouts[event]; ok {
		return own
	}
	return s.Rules.Timeout
}
