package mine

import (
	"iter"
	"math/bits"
)

// A symbol is an event's number in an alphabet.
type symbol = byte

// maxSymbols lets a set of symbols be one machine word.
const maxSymbols = 64

// A set has one bit for each symbol.
type set uint64

func only(s symbol) set { return 1 << s }

func setOf(symbols []symbol) set {
	var all set
	for _, s := range symbols {
		all |= only(s)
	}
	return all
}

func (s set) has(member symbol) bool { return s&only(member) != 0 }

func (s set) size() int { return bits.OnesCount64(uint64(s)) }

func (s set) lowest() symbol { return symbol(bits.TrailingZeros64(uint64(s))) }

// all yields the members in rising order.
func (s set) all() iter.Seq[symbol] {
	return func(yield func(symbol) bool) {
		for rest := s; rest != 0; rest &= rest - 1 {
			if !yield(rest.lowest()) {
				return
			}
		}
	}
}

// A graph gives each symbol the set that it has edges to.
type graph [maxSymbols]set

// join adds an edge in both directions.
func (g *graph) join(a, b symbol) {
	g[a] |= only(b)
	g[b] |= only(a)
}

// reach returns from and all that it leads to, without leaving within.
func (g *graph) reach(from symbol, within set) set {
	reached := only(from)
	var visited set
	for reached != visited {
		next := (reached &^ visited).lowest()
		visited |= only(next)
		reached |= g[next] & within
	}
	return reached
}

// components divides within into its connected parts. Edges must go both ways.
func (g *graph) components(within set) []set {
	var parts []set
	for within != 0 {
		part := g.reach(within.lowest(), within)
		parts = append(parts, part)
		within &^= part
	}
	return parts
}
