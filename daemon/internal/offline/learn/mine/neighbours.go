package mine

// neighbours counts how keys begin and end, and what follows what.
type neighbours struct {
	symbols            set
	total, first, last [maxSymbols]float64
	follows            [maxSymbols][maxSymbols]float64
}

func neighboursOf(keys bag) *neighbours {
	n := &neighbours{symbols: keys.symbols()}
	for _, t := range keys {
		weight := float64(t.weight)
		for i, s := range t.steps {
			n.total[s] += weight
			if i == 0 {
				n.first[s] += weight
			} else {
				n.follows[t.steps[i-1]][s] += weight
			}
			if i == len(t.steps)-1 {
				n.last[s] += weight
			}
		}
	}
	return n
}

// between counts the places where one of from is followed by one of to.
func (n *neighbours) between(from, to set) float64 {
	count := 0.0
	for a := range from.all() {
		for b := range to.all() {
			count += n.follows[a][b]
		}
	}
	return count
}
