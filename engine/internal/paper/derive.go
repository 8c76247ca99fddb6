package paper

// Partial returns δ(e) by event a: Antimirov's partial derivatives, extended
// to shuffle. The result may hold equal expressions.
func (e *Expr) Partial(a int) []*Expr {
	var out []*Expr
	switch e.Op {
	case OpZero, OpEps:
	case OpEvent:
		if e.Event == a {
			out = append(out, Eps)
		}
	case OpSeq:
		for _, l := range e.L.Partial(a) {
			out = append(out, Seq(l, e.R))
		}
		if e.L.Nullable() {
			out = append(out, e.R.Partial(a)...)
		}
	case OpUnion:
		out = append(e.L.Partial(a), e.R.Partial(a)...)
	case OpStar:
		for _, l := range e.L.Partial(a) {
			out = append(out, Seq(l, e))
		}
	case OpShuffle:
		for _, l := range e.L.Partial(a) {
			out = append(out, Shuffle(l, e.R))
		}
		for _, r := range e.R.Partial(a) {
			out = append(out, Shuffle(e.L, r))
		}
	case OpOverlap:
		out = e.partialOverlap(a)
	}
	return out
}

// Brzozowski returns the one derivative of e by event a. It accepts the same
// traces as the partial derivatives together, but grows without bound.
func (e *Expr) Brzozowski(a int) *Expr {
	switch e.Op {
	case OpEvent:
		if e.Event == a {
			return Eps
		}
		return Zero
	case OpSeq:
		left := Seq(e.L.Brzozowski(a), e.R)
		if e.L.Nullable() {
			return Union(left, e.R.Brzozowski(a))
		}
		return left
	case OpUnion:
		return Union(e.L.Brzozowski(a), e.R.Brzozowski(a))
	case OpStar:
		return Seq(e.L.Brzozowski(a), e)
	case OpShuffle:
		return Union(Shuffle(e.L.Brzozowski(a), e.R), Shuffle(e.L, e.R.Brzozowski(a)))
	case OpOverlap:
		return e.brzozowskiOverlap(a)
	default:
		return Zero
	}
}

// Empty reports whether e accepts no trace at all.
func (e *Expr) Empty() bool {
	switch e.Op {
	case OpZero:
		return true
	case OpSeq, OpShuffle:
		return e.L.Empty() || e.R.Empty()
	case OpUnion:
		return e.L.Empty() && e.R.Empty()
	case OpOverlap:
		return e.Min > 0 && e.L.Empty()
	default:
		return false
	}
}
