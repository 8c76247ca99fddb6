package engine

import "riffle/engine/internal/draw"

// SVG draws Expect as a railway diagram, with a shuffle as parallel lanes. Its
// size follows the expression as written, however many states that has.
func (p *Protocol) SVG() string { return draw.SVG(draw.Shape(p.tree, p.definitions)) }

// Dot draws the same as SVG, for Graphviz.
func (p *Protocol) Dot() string { return draw.Dot(draw.Shape(p.tree, p.definitions)) }

// Mermaid draws the same as SVG, as a Mermaid flowchart.
func (p *Protocol) Mermaid() string { return draw.Mermaid(draw.Shape(p.tree, p.definitions)) }
