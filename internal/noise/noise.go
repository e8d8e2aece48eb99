// Package noise adds up estimates whose errors vary together, because they come from the same random numbers.
//
// The lanes of a simulation are dealt into independent groups. An estimate's noise says how far each group moves it.
// The noise of a weighted sum is that sum of the noises, and its length is the standard error.
package noise

import (
	"maps"
	"math"
	"slices"
)

// Noise is the sampling error of an estimate, group by group. It is never changed once made. Nil is none that is known.
type Noise struct {
	// Dealing is the same for two noises whose groups hold the same lanes.
	Dealing int64
	Groups  []float64
}

// Length returns the standard error.
func (n *Noise) Length() float64 {
	if n == nil {
		return 0
	}
	squares := 0.0
	for _, x := range n.Groups {
		squares += float64(x * x)
	}
	return math.Sqrt(squares)
}

// Times returns the noise of a multiple.
func (n *Noise) Times(weight float64) *Noise {
	if n == nil {
		return nil
	}
	scaled := &Noise{Dealing: n.Dealing}
	scaled.add(weight, n)
	return scaled
}

// Scaled returns the noise with a length that is known better than its few groups show it.
func (n *Noise) Scaled(length float64) *Noise {
	if n.Length() == 0 {
		return nil
	}
	return n.Times(length / n.Length())
}

// Plus returns the noise of the sum with an estimate from other lanes of the same simulation.
func (n *Noise) Plus(other *Noise) *Noise {
	if n == nil {
		return other
	}
	if other == nil {
		return n
	}
	sum, a, b := n.Times(1), n.Length(), other.Length()
	sum.add(1, other)
	return sum.Scaled(hypot(a, b))
}

func (n *Noise) add(weight float64, other *Noise) {
	n.Groups = append(n.Groups, make([]float64, max(len(other.Groups)-len(n.Groups), 0))...)
	for i, x := range other.Groups {
		n.Groups[i] += float64(weight * x)
	}
}

// hypot has the same bits on every architecture.
func hypot(a, b float64) float64 { return math.Sqrt(float64(a*a) + float64(b*b)) }

// Sum is a weighted sum of estimates. The zero value is empty.
type Sum struct {
	value float64
	terms []term             // those with an error
	index map[[2]float64]int // of a term, by its value and standard error
	noise map[int64]*Noise   // by their dealing
}

// term holds all copies of one estimate, which cancel whatever their error comes from.
type term struct {
	weight float64
	rest   float64 // the part of its error that is not in its noise
	known  bool    // whether it has a noise
}

// Add adds a multiple of an estimate.
func (s *Sum) Add(weight, value, stdErr float64, n *Noise) {
	if s.value += float64(weight * value); stdErr == 0 {
		return
	}
	if s.index == nil {
		s.index, s.noise = map[[2]float64]int{}, map[int64]*Noise{}
	}
	key, length := [2]float64{value, stdErr}, n.Length()
	if _, seen := s.index[key]; !seen {
		s.index[key] = len(s.terms)
		s.terms = append(s.terms, term{rest: math.Sqrt(max((stdErr-length)*(stdErr+length), 0)), known: n != nil})
	}
	if s.terms[s.index[key]].weight += weight; n == nil {
		return
	}
	if s.noise[n.Dealing] == nil {
		s.noise[n.Dealing] = &Noise{Dealing: n.Dealing}
	}
	s.noise[n.Dealing].add(weight, n)
}

// Total returns the sum and its standard error. Errors whose correlation is unknown add up, which is a bound.
// What widens a sampling error, such as the loss of an exercise policy, is taken to be common to all
// long terms and to all short ones, and to have nothing to do with the paths.
func (s *Sum) Total() (value, stdErr float64) {
	var sampling, long, short float64
	for _, dealing := range slices.Sorted(maps.Keys(s.noise)) {
		sampling += s.noise[dealing].Length()
	}
	open := false
	for _, t := range s.terms {
		open = open || t.weight != 0
		switch size := math.Abs(float64(t.weight * t.rest)); {
		case !t.known:
			sampling += size
		case t.weight > 0:
			long += size
		default:
			short += size
		}
	}
	if !open {
		return s.value, 0
	}
	return s.value, hypot(sampling, hypot(long, short))
}
