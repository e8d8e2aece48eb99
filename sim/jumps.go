package sim

import (
	"math"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

// jumps is the compensated compound Poisson process that Merton and Bates add
// to their diffusions: at rate lambda, X moves by J ~ Normal(mu, sigma^2).
type jumps struct {
	lambda, mu, sigma float64
}

func jumpRateParameter() Parameter {
	return Parameter{Name: "lambda", Meaning: "expected jumps a year", Min: 0, Max: 1000, FitMin: 0, FitMax: 20}
}

func jumpParameters() []Parameter {
	return []Parameter{
		jumpRateParameter(),
		{Name: "mu_j", Meaning: "mean of the log jump", Min: -10, Max: 5, FitMin: -1.5, FitMax: 0.5},
		{Name: "sigma_j", Meaning: "standard deviation of the log jump", Min: 0, Max: 5, FitMin: 0.001, FitMax: 1.5},
	}
}

// drift returns -lambda (E e^J - 1), the yearly drift that offsets the jumps.
func (j jumps) drift() float64 {
	return -j.lambda * math.Expm1(j.mu+0.5*j.sigma*j.sigma)
}

// exponent returns ln E e^{sJ}.
func (j jumps) exponent(s complex128) complex128 {
	return s * shift(j.mu, scale(0.5*j.sigma*j.sigma, s))
}

// cumulant returns t (lambda (E e^{sJ} - 1) + drift s).
func (j jumps) cumulant(s complex128, t float64) complex128 {
	if j.lambda*t == 0 {
		return 0 // even where E e^{sJ} overflows
	}
	_, growth := exponentials(j.exponent(s))
	return scale(j.lambda*t, growth) + scale(j.drift()*t, s)
}

// envelope is the real part of cumulant with E e^{sJ} replaced by its modulus,
// which falls steadily with Im s.
func (j jumps) envelope(s complex128, t float64) float64 {
	if j.lambda*t == 0 {
		return 0
	}
	return t * (j.lambda*math.Expm1(real(j.exponent(s))) + j.drift()*real(s))
}

// addTo returns the jump-free parts p with these jumps added.
func (j jumps) addTo(p Parts, t float64) Parts {
	p.Drift, p.Jumps = j.drift()*t, j.lambda*t
	p.JumpMean, p.JumpVariance = j.mu, j.sigma*j.sigma
	return p
}

// maxStepJumps is the most jumps that one step may expect.
const maxStepJumps = 512

// maxDrawnJumps is the most that a step of mean length may expect, if it draws a uniform for each jump that it may hold.
const maxDrawnJumps = 8

// pace returns the diffusion's pace with these jumps added, which bring no bias.
// Only the table of Poisson tails limits how many a step may expect.
func (j jumps) pace(diffusion Pace, maturity float64) Pace {
	diffusion.JumpRate, diffusion.Fewest = j.lambda, max(diffusion.Fewest, j.lambda*maturity/(maxStepJumps/2))
	return diffusion
}

// jumpProcess adds the jumps to a diffusion.
type jumpProcess struct {
	jumps
	diffusion Process
	most      int // jumps in one step
	watched   bool
}

func (j jumps) process(diffusion Process, grid *Grid) Process {
	if j.lambda == 0 {
		return diffusion
	}
	if p, ok := diffusion.(*pool); ok {
		p.jumps, p.most = j, mostJumps(j.lambda*grid.Unseen)
		return p
	}
	return &jumpProcess{j, diffusion, mostJumps(j.lambda * grid.Longest()), grid.Watched}
}

// mostJumps returns a count that a Poisson number of this mean exceeds less
// often than the smallest uniform, 2^-33, occurs. It comes from a short list, so
// that many means share a program; a larger count gives the same draws.
func mostJumps(mean float64) int {
	for n := 2; ; n += max(1, n/4) {
		// The tail is below its first term over 1 - mean/(n+2).
		logFactorial, _ := math.Lgamma(float64(n + 2))
		first := math.Exp(float64(n+1)*math.Log(mean) - mean - logFactorial)
		if first < 0x1p-34*(1-mean/float64(n+2)) {
			return n
		}
	}
}

func (p *jumpProcess) Start(lane *kernels.Lane) { p.diffusion.Start(lane) }

func (p *jumpProcess) Step(lane *kernels.Lane, now Now) Move {
	return p.add(lane, p.diffusion.Step(lane, now), now.Dt, p.most, p.watched)
}

// add draws up to so many jumps in the time dt, and adds them and their drift to a move.
func (j jumps) add(lane *kernels.Lane, move Move, dt float64, most int, watched bool) Move {
	n := poisson(j.lambda*dt, lane.Uniform(), most)
	return j.join(lane, move.plus(j.drift()*dt), n, dt, watched)
}

// join adds the n jumps of a time dt to a move. Unless they are watched apart, their normal and the
// diffusion's own add up to one normal, which saves drawing it.
func (j jumps) join(lane *kernels.Lane, move Move, n, dt float64, watched bool) Move {
	z := move.z
	if watched {
		z = lane.Normal()
		move.Jump = j.sum(n, z)
	} else {
		move.own += j.sigma * j.sigma * n
		move.Diffusion, move.Jump = move.rest+math.Sqrt(move.own)*z, n*j.mu
	}
	move.jumped = [3]float64{n - j.lambda*dt, n * z, n * (z*z - 1)}
	return move
}

// sum returns the sum of n jumps, for a standard normal z.
func (j jumps) sum(n, z float64) float64 { return n*j.mu + j.sigma*math.Sqrt(n)*z }

// poisson inverts the Poisson distribution from above, where a uniform u is
// finest. The tails are the same in all lanes, so a lane only compares.
func poisson(mean, u float64, most int) (count float64) {
	probability, tail := math.Exp(-mean), -math.Expm1(-mean)
	for n := 1; n <= most; n++ {
		if u < tail {
			count = float64(n)
		}
		probability *= mean / float64(n)
		tail -= probability
	}
	return count
}

func jumpExample() facts.Values { return facts.Values{"lambda": 1, "mu_j": -0.1, "sigma_j": 0.15} }

func jumpGuess(s facts.Surface) facts.Values {
	return facts.Values{"lambda": 0.3, "mu_j": 0.1 * s.Skew, "sigma_j": 0.15}
}

// withoutJumps nests a diffusion in the model that adds these jumps to it. The
// function returns the parameters that give the diffusion a variance a year.
//
// Where jumps matter little, their minima lie too close together in cost for a
// search to tell apart, so each gets a start. On a large surface a search also misses
// those at which frequent jumps take over part of the variance.
func withoutJumps(diffusion Model, withVariance func(v float64) facts.Values) facts.Nested {
	start := func(lambda, mu, sigma float64) facts.Values {
		return facts.Values{"lambda": lambda, "mu_j": mu, "sigma_j": sigma}
	}
	near := func(_ facts.Values, s facts.Surface) []facts.Values {
		starts := []facts.Values{start(0.1, -0.1, 0.05), start(0.1, -0.1, 0.2), start(0.1, 0.05, 0.05), start(0.1, 0.05, 0.2)}
		if !s.Large {
			return starts
		}
		half := s.Middle * s.Middle / 2 // of the variance, which goes to the jumps
		rest := withVariance(half)
		for _, lambda := range []float64{2, 15} {
			size := math.Sqrt(half / lambda)
			starts = append(starts, rest.With(start(lambda, 0, size)), rest.With(start(lambda, -0.9*size, 0.4*size)))
		}
		return starts
	}
	return facts.Nested{Model: diffusion, Same: facts.Values{"lambda": 0}, Near: near, Unimodal: true}
}
