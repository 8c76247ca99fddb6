// Package spec loads YAML specs and turns log lines into their events.
// docs/specs.md describes the language.
package spec

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"riffle/engine"
	"riffle/spec/internal/pattern"
	"riffle/spec/internal/stamp"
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
	// Redactions are the patterns of redact.
	Redactions []string
	Tests      []Test

	format        string
	expandRepeats bool
	prefix        *capturer
	events        []event
	redact        []*pattern.Pattern
	fields        []string // every field that is captured or asked for, by number
	shown         []bool   // whether a field goes into Event.Fields
	read          []string // the first of fields: those that the line or its source may supply
	keyFields     []int
	time          timeFields
	timeText      string // the time settings, for Digest
	// dating is the same for specs that give every line the same time. It is ""
	// if that may depend on the spec's patterns or format.
	dating string
	stamps *stamp.Parser
	places places
}

// places are where things stand in the file, for Lint.
type places struct {
	expect  strictyaml.Position
	names   map[string]strictyaml.Position
	cropped []strictyaml.Position
}

// The formats.
const (
	formatText   = "text"
	formatJSON   = "json"
	formatLogfmt = "logfmt"
)

// capturer is a pattern with the field that each named group fills.
type capturer struct {
	*pattern.Pattern
	groups []binding
}

type binding struct{ group, field int }

func (c *capturer) captures(field int) bool {
	return c != nil && slices.ContainsFunc(c.groups, func(b binding) bool { return b.field == field })
}

// event fits a line if all of where and one of match hold.
type event struct {
	name  string
	match []*capturer
	where []condition
}

// condition holds if the field is one of values or fits one of match.
type condition struct {
	field  int
	values []string
	match  []*capturer
}

// HasDeadlines reports whether a key can time out.
func (s *Spec) HasDeadlines() bool {
	return s.Rules.Within != engine.Never || slices.ContainsFunc(s.events, func(e event) bool { return s.timeout(e.name) != engine.Never })
}

func (s *Spec) timeout(event string) time.Duration {
	if own, ok := s.Rules.EventTimeouts[event]; ok {
		return own
	}
	return s.Rules.Timeout
}

// Digests identify what keys in flight depend on. While both stay the same a
// key's monitor stays valid; while keys does, a key is still the same key.
// Wording, severity, limits and timeouts are part of neither.
func (s *Spec) Digests() (meaning, keys string) {
	digest := func(text []byte) string {
		sum := sha256.Sum256(text)
		return hex.EncodeToString(sum[:16])
	}
	text := fmt.Appendf(nil, "%q %t", s.Key, len(s.redact) > 0)
	keys = digest(text)
	text = fmt.Appendf(text, " %s %s %q %t", s.Protocol.Digest(), s.format, s.timeText, s.expandRepeats)
	if s.prefix != nil {
		text = fmt.Appendf(text, " %q", s.prefix)
	}
	for _, e := range s.events {
		text = fmt.Appendf(text, "\n%q", e.match)
		for _, c := range e.where {
			text = fmt.Appendf(text, " %q %q %q", s.fields[c.field], c.values, c.match)
		}
	}
	return digest(text), keys
}
