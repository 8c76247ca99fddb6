package paper

// Height is h(e). A leaf has height 0.
func (e *Expr) Height() int { return e.height }

// Size is n(e), the number of nodes.
func (e *Expr) Size() int { return e.size }

// Delta is Δ(e), the most that derivation can add to the height. It is 0 or
// 1, and h + Δ never grows along a derivation. Like Eta, it says nothing of an
// expression that Overlaps.
func (e *Expr) Delta() int {
	switch e.Op {
	case OpStar:
		return 1
	case OpSeq:
		if e.L.height >= e.R.height {
			return e.L.Delta()
		}
	case OpShuffle:
		switch {
		case e.L.height > e.R.height:
			return e.L.Delta()
		case e.L.height < e.R.height:
			return e.R.Delta()
		}
		return max(e.L.Delta(), e.R.Delta())
	}
	return 0
}

// Eta is η(e), the most that derivation can add to the size. It is at most
// n², and n + η never grows along a derivation.
func (e *Expr) Eta() int {
	switch e.Op {
	case OpSeq:
		return max(e.L.Eta(), e.R.Eta()-e.L.size-1)
	case OpUnion:
		return max(e.L.Eta()-e.R.size-1, e.R.Eta()-e.L.size-1, 0)
	case OpStar:
		return e.L.size + e.L.Eta() + 1
	case OpShuffle:
		// A sum, because both sides can grow one after the other.
		return e.L.Eta() + e.R.Eta()
	default:
		return 0
	}
}
