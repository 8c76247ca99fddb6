package engine

import (
	"riffle/engine/internal/draw"
	"riffle/engine/internal/history"
)

// SVG draws Expect as a railway diagram, with a shuffle as parallel lanes. Its
// size follows the expression as written, however many states that has.
func (p *Protocol) SVG() string { return draw.SVG(draw.Shape(p.tree, p.definitions)) }

// Dot draws the same as SVG, for Graphviz.
func (p *Protocol) Dot() string { return draw.Dot(draw.Shape(p.tree, p.definitions)) }

// Mermaid draws the same as SVG, as a Mermaid flowchart.
func (p *Protocol) Mermaid() string { return draw.Mermaid(draw.Shape(p.tree, p.definitions)) }

// Marks are what MarkedSVG adds to the diagram: either totals, or where one key stands.
type Marks struct {
	// Notes and Faults are lines to write under events, by name. An event that has Faults is marked
	// as failing. If either is not nil, the other fields are not used.
	Notes, Faults map[string][]string

	// Trace has the events of a History's trace, and Expected is that History's.
	Trace, Expected []string
	// Kind is that of the key's violation, or "" if it has none.
	Kind Kind
}

// MarkedSVG is SVG with marks. Every event has a box there, and a large protocol is folded around what is marked.
func (p *Protocol) MarkedSVG(m Marks) string {
	var anyEvents []string
	for number, event := range p.events {
		if !p.outside[number] {
			anyEvents = append(anyEvents, event)
		}
	}
	diagram := draw.NewDiagram(p.tree, p.definitions, p.events, anyEvents)
	if m.Notes != nil || m.Faults != nil {
		return diagram.Totals(m.Notes, m.Faults)
	}
	key := draw.Key{Trace: m.Trace, IsCut: len(m.Trace) >= history.MaxSteps, Expected: m.Expected, Fault: string(m.Kind)}
	if last := len(m.Trace) - 1; last >= 0 && m.Kind != "" && m.Kind != Timeout && m.Kind != Incomplete {
		key.Trace = m.Trace[:last]
		key.Culprit = m.Trace[last]
	}
	return diagram.Standing(key)
}
