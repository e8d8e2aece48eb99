package expansion

import (
	"math"

	"github.com/pathwise/pathwise/sim"
)

// jumpExpansion is Benhamou, Gobet and Miri's around Merton's price, with
// sigma_j^2 in the coefficient where the slides print sigma_j. Their terms in
// n+1 jumps are moved to the next count, as lambda T P(n) = (n+1) P(n+1), so
// that each count needs Black's formula once.
type jumpExpansion struct {
	model  sim.CEVJump `kernel:"lane"`
	terms  []jumpTerm  // for consecutive counts around the mean
	beyond float64     // the share of the forward that comes from other counts
}

// jumpTerm is the proxy given a number of jumps.
type jumpTerm struct {
	spread
	logForward    float64
	weight, share float64 // its probability, and that times its forward
	h0, h1        float64 // the first two greeks
}

// fewestJumps and mostJumps bound a Poisson count, but for a probability of 1e-14.
func fewestJumps(mean float64) float64 { return math.Floor(max(mean-8*math.Sqrt(mean), 0)) }
func mostJumps(mean float64) float64   { return mean + 8*math.Sqrt(mean) + 9 }

func newJumpExpansion(model sim.CEVJump, maturity float64) *jumpExpansion {
	mean := model.Lambda * maturity
	// A call draws on the counts that are likely with the spot as numeraire. Where
	// those are far more, it is worth so much that beyond serves as well.
	tilted := min(max(mean, mean-model.Drift()*maturity), 2*mean+10)
	count := int(mostJumps(tilted)-fewestJumps(mean)) + 3
	if mean == 0 {
		count = 1
	}
	return &jumpExpansion{model: model, terms: make([]jumpTerm, count)}
}

func (e *jumpExpansion) At(maturity, _ float64) {
	m := e.model
	mean, drift, variance := m.Lambda*maturity, m.Drift(), m.SigmaJ*m.SigmaJ
	first := fewestJumps(mean)
	last := first + float64(len(e.terms)-1)

	// Dividing by the sum avoids e^-mean, which underflows.
	weight, total := 1.0, 0.0
	for i := range e.terms {
		e.terms[i].weight = weight
		total += weight
		weight *= mean / (first + float64(i+1))
	}
	if mean > 0 && last < mostJumps(mean) {
		total = math.NaN()
	}

	c := integrate(m.Diffusion(), maturity, false)
	perJump, covered := c.c2/max(maturity, leastVariance), 0.0
	for i := range e.terms {
		n, t := first+float64(i), &e.terms[i]
		t.spread = spreadOf(c.w + n*variance)
		t.logForward = n*(m.MuJ+variance/2) + drift*maturity
		t.weight /= total
		t.share = math.Exp(math.Log(t.weight) + t.logForward)
		t.h0, t.h1 = drift*c.c2-c.c1/2+n*perJump*m.MuJ, c.c1+n*perJump*variance
		covered += t.share
	}
	e.beyond = 0
	if tilted := max(mean-drift*maturity, 0); fewestJumps(tilted) < first || last < mostJumps(tilted) {
		e.beyond = max(1-covered, 0)
	}
}

func (e *jumpExpansion) Price(strike float64) float64 {
	x, sign := math.Log(strike), side(strike)
	price := max(sign, 0) * e.beyond
	for i := range e.terms {
		t := &e.terms[i]
		z, k := t.score(x-t.logForward), t.weight*strike
		price += t.black(sign, t.share, k, z) + k*density(z)*t.hermite(greeks{t.h0, t.h1, 0, 0, 0}, z)
	}
	return price
}
