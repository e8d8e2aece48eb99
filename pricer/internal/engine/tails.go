package engine

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// tails measures how heavy the tails of a simulation's outputs are. It needs no
// output of its own: the chunks' sums of squares scatter as the fourth moment dictates.
type tails struct {
	chunks       float64
	free, free2  float64 // the sums of the chunks' degrees of freedom, and of their squares
	byOutput     []tailSums
	largestChunk float64 // its degrees of freedom
}

// tailSums are sums over the chunks of an output's sum of squares q: of q, of q², and of q times the degrees of freedom.
type tailSums struct{ q, q2, qFree, most float64 }

func (t *tails) add(chunk kernels.Moments) {
	free := float64(chunk.Count - 1)
	t.grow(tails{chunks: 1, free: free, free2: float64(free * free), largestChunk: free}, len(chunk.Squares))
	for i, q := range chunk.Squares {
		t.byOutput[i].add(tailSums{q, float64(q * q), float64(q * free), q})
	}
}

func (t *tails) merge(other tails) {
	t.grow(other, len(other.byOutput))
	for i, sums := range other.byOutput {
		t.byOutput[i].add(sums)
	}
}

// only returns the tails of one output.
func (t tails) only(output int) tails {
	t.byOutput = t.byOutput[output : output+1]
	return t
}

func (t *tails) grow(by tails, outputs int) {
	t.chunks, t.free, t.free2, t.largestChunk = t.chunks+by.chunks, t.free+by.free, t.free2+by.free2, max(t.largestChunk, by.largestChunk)
	if t.byOutput == nil && outputs > 0 {
		t.byOutput = make([]tailSums, outputs)
	}
}

func (s *tailSums) add(other tailSums) {
	*s = tailSums{s.q + other.q, s.q2 + other.q2, s.qFree + other.qFree, max(s.most, other.most)}
}

// Tail describes the paths that are furthest from an output's mean.
type Tail struct {
	kurtosis float64
	// Carriers is how many paths carry the variance: (Σd²)²/Σd⁴, for their distances d from the mean.
	Carriers float64
	// Largest is about the largest of the distances.
	Largest float64
}

func (t *tails) of(output int) Tail {
	if t.chunks < 2 || t.byOutput[output].q == 0 {
		return Tail{kurtosis: 1}
	}
	s := t.byOutput[output]
	variance := s.q / t.free
	scatter := s.q2 - float64(2*float64(variance*s.qFree)) + float64(float64(variance*variance)*t.free2)
	kurtosis := 1 + max(scatter, 0)/float64(variance*s.q)*t.chunks/(t.chunks-1)
	if !(kurtosis <= t.free) {
		kurtosis = t.free
	}
	return Tail{kurtosis, t.free / kurtosis, math.Sqrt(max(s.most-float64(variance*t.largestChunk), 0))}
}

// Carriers of the variance: with fewer than FewCarriers a standard error means
// little, and with more than manyCarriers the central limit theorem has taken hold.
const (
	FewCarriers  = 8
	manyCarriers = 300
)

// Rare reports whether too few paths carry the variance for a standard error to mean much.
func (t Tail) Rare() bool { return t.Carriers > 0 && t.Carriers < FewCarriers }

// Heavy reports whether so few do that the central limit theorem has not yet taken hold.
func (t Tail) Heavy() bool { return t.Carriers < manyCarriers }

// unseen returns what to add to the error of a mean over so many lanes, for the part of the tail that they missed.
//
// A sample that misses large values has both a low mean and a small variance, so
// its error misleads exactly when it matters. A few more paths of the largest size
// cover that. Sobol sampling leaves little other error, so it needs it even for a light tail.
func (t Tail) unseen(lanes int64, sobol bool) float64 {
	paths := 0.0
	if t.Heavy() {
		paths = 4 / (1 + t.Carriers/20)
	}
	if sobol {
		paths = max(paths, min(0.4*math.Sqrt(t.kurtosis), 4))
	}
	return paths * t.Largest / float64(lanes)
}
