package spec

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
)

// Digests identify what keys in flight depend on. While both stay the same a
// key's monitor stays valid; while keys does, a key is still the same key.
// Wording, severity, limits, timeouts, rates and the times of schedules are part of neither.
// If normalize has a field of same, keys ends in a slash and a digest of those forms.
func (s *Spec) Digests() (meaning, keys string) {
	// Saved state holds these digests, so a setting that a spec does not use must add nothing to the text.
	text := fmt.Appendf(nil, "%q %t", s.Key, len(s.redact) > 0)
	if s.keyForm == hashedParts {
		text = append(text, " by part"...)
	}
	text = s.appendSpellings(text, s.Key)
	keys = digest(text)
	if forms := s.appendSpellings(nil, s.Rules.Same); forms != nil {
		keys += "/" + digest(forms)
	}

	text = fmt.Appendf(text, " %s %s %q %t", s.Protocol.Digest(), s.base.format, s.base.time.text, s.expandRepeats)
	if s.base.prefix != nil {
		text = fmt.Appendf(text, " %q", s.base.prefix)
	}
	if len(s.Rules.Same) > 0 {
		text = fmt.Appendf(text, " same %q", slices.Sorted(slices.Values(s.Rules.Same)))
	}
	for _, column := range s.table.Columns {
		text = fmt.Appendf(text, " column %q %q", column.Name, s.table.Separator)
	}
	for _, e := range s.events {
		text = s.appendEvent(text, e)
	}
	return digest(s.appendSpellings(text, s.fields)), keys
}

// appendSpellings adds the forms that normalize gives any of the named fields.
func (s *Spec) appendSpellings(text []byte, names []string) []byte {
	if s.spellings == nil {
		return text
	}
	for _, name := range slices.Sorted(slices.Values(names)) {
		if form := s.spellings[slices.Index(s.fields, name)]; form != asWritten {
			text = fmt.Appendf(text, " normalize %q %s", name, spellingNames[form])
		}
	}
	return text
}

func digest(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

func (s *Spec) appendEvent(text []byte, e *event) []byte {
	text = fmt.Appendf(text, "\n%q", e.match)
	for _, c := range e.where {
		text = fmt.Appendf(text, " %q %s", s.fields[c.field], c.String())
	}
	if e.role.Scheduled {
		text = append(text, " cron"...)
	} else if e.dialect != s.base {
		text = fmt.Appendf(text, " dialect %s", e.dialect)
	}
	if e.role.Scope != nil {
		text = fmt.Appendf(text, " scope %d", e.role.Scope.Parts)
	}
	if e.role.Ends {
		text = append(text, " ends"...)
	}
	if name := e.role.Rate.Distinct; name != "" {
		text = fmt.Appendf(text, " distinct %q", name)
	}
	if e.role.Gap {
		text = append(text, " gap"...)
	}
	if e.role.Forbidden {
		text = append(text, " forbidden"...)
	}
	for _, r := range e.alias {
		text = fmt.Appendf(text, " alias %d %q", r.part, s.fields[r.field])
	}
	if e.each != nil {
		text = fmt.Appendf(text, " each %d %q", e.each.part, e.each.pattern)
	}
	return text
}
