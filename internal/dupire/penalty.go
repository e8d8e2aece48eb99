package dupire

import (
	"math"
	"sort"
)

// The weights of the two integrals over y = asinh(x/Width) that keep a fit smooth.
const (
	bendWeight   = 0.03 // of the squared second derivative of a smile's LogVol
	changeWeight = 0.3  // of its squared change from the smile before
)

// term is a weighted sum of three unknowns. The penalty is the sum of the terms' squares.
type term struct {
	unknowns [3]int
	weights  [3]float64
}

func (t term) at(unknowns []float64) (sum float64) {
	for k, i := range t.unknowns {
		sum += t.weights[k] * unknowns[i]
	}
	return sum
}

func (p *problem) newPenalty() (terms []term) {
	for j, smile := range p.start {
		first, last := p.firstUnknown[j], len(smile.X)-1
		dy := (math.Asinh(smile.X[last]/smile.Width) - math.Asinh(smile.X[0]/smile.Width)) / float64(last)
		bend, change := math.Sqrt(bendWeight/(dy*dy*dy)), math.Sqrt(changeWeight*dy)
		for i, x := range smile.X {
			at := first + i
			if i > 0 && i < last {
				terms = append(terms, term{[3]int{at - 1, at, at + 1}, [3]float64{bend, -2 * bend, bend}})
			}
			if j > 0 {
				before := p.start[j-1]
				node, share := before.locate(x * before.Width / smile.Width)
				node += p.firstUnknown[j-1]
				terms = append(terms, term{[3]int{node, node + 1, at}, [3]float64{change * (1 - share), change * share, -change}})
			}
		}
	}
	return terms
}

// locate returns the first of the two nodes that give the volatility at x, and the second's share. The smile has two or more.
func (s Smile) locate(x float64) (node int, share float64) {
	node = min(max(sort.SearchFloat64s(s.X, x)-1, 0), len(s.X)-2)
	return node, min(max((x-s.X[node])/(s.X[node+1]-s.X[node]), 0), 1)
}
