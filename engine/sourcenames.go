package engine

import "riffle/engine/internal/keys"

// sourceNames numbers the sources that trace steps refer to.
type sourceNames struct {
	names   []string
	numbers map[string]uint32
	recent  uint32
	kept    int // by the last pruning
}

func (s *sourceNames) number(name string) uint32 {
	n, ok := s.numbers[name]
	if !ok {
		if s.numbers == nil {
			s.numbers = map[string]uint32{}
		}
		n = uint32(len(s.names))
		s.names, s.numbers[name] = append(s.names, name), n
	}
	return n
}

func (m *Monitors) sourceNumber(name string) uint32 {
	s := &m.sources
	if int(s.recent) < len(s.names) && s.names[s.recent] == name {
		return s.recent
	}
	// Files come and go for ever. Pruning visits every key, so it waits for as
	// many new names as there are keys, which makes its cost constant for each.
	if len(s.names) > 2*s.kept+m.keys.Len()+1024 {
		m.pruneSources()
	}
	s.recent = s.number(name)
	return s.recent
}

func (m *Monitors) pruneSources() {
	var used sourceNames
	for id := keys.ID(m.keys.Len()); id > 0; id-- {
		h := history(m.keys.Value(id))
		for i := range h.steps() {
			s := h.step(i)
			s.source = used.number(m.sources.names[s.source])
			h.setStep(i, s)
		}
	}
	used.kept = len(used.names)
	m.sources = used
}
