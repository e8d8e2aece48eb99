package sim

import (
	"embed"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed rough.go
var roughSource embed.FS

func init() { kernels.Register[RoughBergomi](roughSource) }

// RoughBergomi is the model of Bayer, Friz and Gatheral (2016). Its variance is
//
//	v(t) = Xi0(t) exp(Eta Y(t) - Eta² t^2H / 2),   Y(t) = ∫ sqrt(2H) (t - s)^(H - 1/2) dW(s),
//
// where H is Hurst, and the spot has the correlation Rho with W. Rho cannot be
// positive, because the spot is then no martingale (Gassiat 2019). There is no
// formula for its prices, so it is priced and fitted by simulation.
type RoughBergomi struct {
	Xi0   Piecewise // forward variance, E v(t)
	Eta   float64   // volatility of the log variance
	Hurst float64   // 1/2 makes the log variance a Brownian motion, and less makes it rougher
	Rho   float64   // correlation of spot and variance
	Times Times     `kernel:"shared"`
}

// Info implements [Model].
func (RoughBergomi) Info() Info {
	return Info{
		Name: "rough-bergomi", Summary: "a lognormal variance with rough paths",
		Schemes: []Scheme{Euler},
		Parameters: []Parameter{
			{Name: "xi0", Meaning: "forward variance", Min: 0, Max: facts.MaxVariance, FitMin: 1e-4, FitMax: 4, Piecewise: true},
			{Name: "eta", Meaning: "volatility of the log variance", Min: 0, Max: 10, FitMin: 0.1, FitMax: 5},
			{Name: "hurst", Meaning: "Hurst exponent", Min: 0.001, Max: 0.5, FitMin: 0.02, FitMax: 0.5},
			{Name: "rho", Meaning: "correlation; above 0 the spot is no martingale", Min: -1, Max: 0, FitMin: -1, FitMax: 0},
		},
	}
}

// Pace implements [Dynamics]. The bias grows with the variance of ln v, and falls more
// slowly than 1/steps. The constants are measured: see docs/models.md.
func (m RoughBergomi) Pace(_ Scheme, maturity float64) Pace {
	if m.Eta == 0 {
		return Pace{Steps: 1, Dates: m.Times}
	}
	swing := portable(m.Eta * m.Eta * math.Pow(maturity, 2*m.Hurst))
	return Pace{Steps: 32 + float64(128*min(swing, 16)), Dates: m.Times, Remembers: true, InfiniteVariance: m.hasHeavyTail(maturity, swing)}
}

// hasHeavyTail says whether the spot's variance is infinite in a way that a simulation can feel. It is so
// for every Rho above -1/sqrt(2) (Gassiat 2019), but only through paths whose total variance is large.
func (m RoughBergomi) hasHeavyTail(maturity, swing float64) bool {
	const rare, large = 4.5, 4 // standard deviations; a total variance
	total := 0.0
	for i := range m.Times.Pieces() {
		_, length := m.Times.Piece(i, maturity)
		total += m.Xi0.At(i) * length
	}
	deviation := min(math.Sqrt(swing*m.Hurst/(m.Hurst+1))/(m.Hurst+0.5), rare) // of the mean of Eta Y over the life
	return m.Rho > -1/math.Sqrt2 && total*math.Exp(rare*deviation-deviation*deviation/2) > large && deviation > 0.25
}

// Process implements [Dynamics].
func (m RoughBergomi) Process(_ Scheme, grid *Grid) Process {
	p := &roughProcess{m: m, rho: m.Rho, boost: 1, pooled: grid.Unseen > 0, level: 1}
	p.rates, p.weights = roughFactors(m.Hurst, grid)
	n := len(p.rates)
	p.factors, p.covariances = make([]float64, n), make([]float64, n*(n+1)/2)

	// A correlation cannot pass -1, so the newest step's noise makes up what it leaves of the skew.
	if exact, kept, newest := m.skews(grid); newest > 0 {
		const most = 2 // a grid that needs more is too coarse to be mended
		wanted := m.Rho * min(exact/kept, most)
		p.rho = portable(max(wanted, -1))
		p.boost = portable(min(1+max(-wanted-1, 0)*kept/newest, most))
	}
	return pooled(p, grid)
}

// roughFactors returns the exponentials whose sum stands for the kernel sqrt(2H) u^(H - 1/2) beyond
// the newest step. The rates depend on the grid alone, so that the weights are smooth in H.
func roughFactors(hurst float64, grid *Grid) (rates, weights []float64) {
	const widestRatio, points = 7, 64
	life := grid.Time(grid.Steps())
	if grid.Steps() < 2 {
		return nil, nil
	}
	shortest := life
	for i := range grid.Steps() {
		shortest = min(shortest, grid.Time(i+1)-grid.Time(i))
	}
	// Two dates that nearly coincide are not worth more factors.
	steps := min(life/shortest, 16*float64(grid.Steps()))
	count := 1
	for reach := 0.2; reach < steps; reach *= widestRatio {
		count++
	}
	for i := range count {
		rates = append(rates, portable(0.2*math.Pow(steps/0.2, float64(i)/float64(count-1)))/life)
	}

	// The weights minimise the squared relative error.
	terms, ones := mat.NewDense(points, count, nil), mat.NewVecDense(points, nil)
	for k := range points {
		u := life * math.Pow(steps, -float64(k)/(points-1))
		kernel := math.Sqrt(2*hurst) * math.Pow(u, hurst-0.5)
		for i, rate := range rates {
			terms.Set(k, i, math.Exp(-rate*u)/kernel)
		}
		ones.SetVec(k, 1)
	}
	var solution mat.VecDense
	_ = solution.SolveVec(terms, ones) // it fails only for columns that are nearly alike, and these rates are far apart
	for i := range count {
		weights = append(weights, portable(solution.AtVec(i)))
	}
	return rates, weights
}

// skews returns the covariance of the spot's noise with the total variance, up to a common factor: in the model,
// on a grid whose steps hold the variance still, and the part of that which comes from neighbouring steps.
// Multiplying Rho by the first over the second gives the grid the model's skew. With a = H + 1/2, they are
//
//	∫ dt ∫ G(s, t) d(t - s)^a   and   Σ_j dt_j Σ_{i<j} G(t_i, t_j) ((t_j - t_i)^a - (t_j - t_{i+1})^a),
//
// where G(s, t) = exp(Eta² (Cov(Y_s, Y_t)/2 - s^2H/8)). One step stands for a run of them, so the work hardly grows with the grid.
func (m RoughBergomi) skews(grid *Grid) (exact, kept, newest float64) {
	const runs, nodes = 32, 24
	n, a, covariance := grid.Steps(), m.Hurst+0.5, roughCovariance(m.Hurst)
	life := grid.Time(n)
	scale := min(m.Eta*m.Eta*math.Pow(life, 2*m.Hurst), 100) // the cap keeps G finite
	// shape is ln G(xt, t) over the variance of ln v at t.
	shape := func(x float64) float64 { return covariance(x)/2 - math.Pow(x, 2*m.Hurst)/8 }
	swing := func(t float64) float64 { return scale * math.Pow(t/life, 2*m.Hurst) }

	// The inner integral is in r = (1 - s/t)^a, with nodes that crowd towards both its singular ends.
	var shapes, widths [nodes]float64
	for k := range nodes {
		u := (float64(k) + 0.5) / nodes
		shapes[k] = shape(1 - math.Pow(u*u*(3-2*u), 1/a))
		widths[k] = 6 * u * (1 - u) / (nodes + 0.5/nodes)
	}
	for first, run := 0, (n+runs-1)/runs|1; first < n; first += run {
		end := min(first+run, n)
		j, length := (first+end)/2, grid.Time(end)-grid.Time(first)
		t, middle := grid.Time(j), (grid.Time(j)+grid.Time(j+1))/2
		weight, variance := length*math.Pow(middle, a), swing(middle)
		for k := range nodes {
			exact += weight * widths[k] * math.Exp(variance*shapes[k])
		}
		variance = swing(t)
		for to, near := j, 0.0; to > 0; {
			from := max(to-1-(j-to)/4, 0)
			if from == 0 && to > 1 {
				from = 1 // G changes abruptly at time zero
			}
			far := math.Pow(t-grid.Time(from), a)
			part := length * (far - near) * math.Exp(variance*shape((grid.Time(from)+grid.Time(to-1))/(2*t)))
			if kept += part; to == j {
				newest += part
			}
			to, near = from, far
		}
	}
	return exact, kept, newest
}

// roughCovariance returns Cov(Y_x, Y_1) = 2H/a x^a 2F1(1 - a, 1; 1 + a; x), for x in [0, 1] and a = H + 1/2.
// Above 1/2 it is x^a 2F1(1 - a, 1; 2 - 2a; 1 - x) plus a multiple of (1 - x)^2H, which continuity decides.
func roughCovariance(hurst float64) func(x float64) float64 {
	a := hurst + 0.5
	// series is 2F1(1 - a, 1; c; z), given its first coefficient, which may be a limit.
	series := func(first, c, z float64) float64 {
		sum := 1.0
		for k, term := 1.0, first*z; term > 1e-12; k++ {
			sum += term
			term *= z * (1 - a + k) / (c + k)
		}
		return sum
	}
	early := func(x float64) float64 { return 2 * hurst / a * math.Pow(x, a) * series((1-a)/(1+a), 1+a, x) }
	regular := func(x float64) float64 { return math.Pow(x, a) * series(0.5, 2-2*a, 1-x) }
	gap := early(0.5) - regular(0.5)
	return func(x float64) float64 {
		if x <= 0.5 {
			return early(x)
		}
		return regular(x) + gap*math.Pow(2*(1-x), 2*hurst)
	}
}

// roughProcess holds the past of W in a few decaying factors, and draws the newest step's share of Y exactly.
type roughProcess struct {
	m              RoughBergomi
	rho, boost     float64 // corrected for the grid; the second multiplies the newest step's weight in Y
	rates, weights []float64
	pooled         bool // whether the spot's own noise is left to a [Settler]

	level       float64 // v over Xi0
	factors     []float64
	covariances []float64 // of the factors, as a lower triangle. They make E v = Xi0 on any grid.
}

func (*roughProcess) Start(*kernels.Lane) {}

// Step holds the variance still, which keeps e^X a martingale at any step.
func (p *roughProcess) Step(lane *kernels.Lane, now Now) Move {
	const mostLogLevel = 30 // beyond any path, and finite in single precision
	m, dt := p.m, now.Dt
	z, own := lane.Normal(), 0.0
	if !p.pooled {
		own = lane.Normal()
	}
	xi0 := m.Xi0.during(m.Times, now)
	move := Heston{Rho: p.rho}.diffuse(xi0*dt*p.level, z, own)

	past, variance := p.advance(z, dt)
	newest := p.boost * math.Sqrt(2*m.Hurst) / (m.Hurst + 0.5) * math.Exp(m.Hurst*math.Log(dt))
	variance += newest * newest
	// The rest of the newest step is independent of z. It is given whatever variance Y still lacks.
	rest := max(math.Exp(2*m.Hurst*math.Log(now.Time+dt))-variance, 0)
	y := past + newest*z + math.Sqrt(rest)*lane.Normal()
	p.level = math.Exp(min(m.Eta*y-m.Eta*m.Eta/2*(variance+rest), mostLogLevel))
	return move.ending(xi0 * p.level)
}

// advance takes the factors through a step in which W moves by sqrt(dt) z. It returns
// the share of the earlier steps in Y at the end of this one, and the variance of that share.
func (p *roughProcess) advance(z, dt float64) (past, variance float64) {
	decays, gains := make([]float64, len(p.rates)), make([]float64, len(p.rates))
	for i, rate := range p.rates {
		decays[i], gains[i] = math.Exp(-min(rate*dt, 40)), math.Sqrt(dt)*meanDecay(rate*dt)
		past += p.weights[i] * decays[i] * p.factors[i]
		p.factors[i] = decays[i]*p.factors[i] + gains[i]*z
		for j := range i + 1 {
			k, both, weight := i*(i+1)/2+j, decays[i]*decays[j], p.weights[i]*p.weights[j]
			if j < i {
				weight *= 2
			}
			variance += weight * both * p.covariances[k]
			p.covariances[k] = both*p.covariances[k] + gains[i]*gains[j]
		}
	}
	return past, variance
}

func (RoughBergomi) example() facts.Values {
	return facts.Values{"xi0": 0.04, "eta": 1, "hurst": 0.15, "rho": -0.75}
}

func (RoughBergomi) guess(s facts.Surface) facts.Values {
	return facts.Values{"xi0": s.Middle * s.Middle, "eta": 1.5, "hurst": 0.15, "rho": min(0.7*s.Skew, -0.1)}
}

func (m RoughBergomi) biasOrder() float64 { return min(m.Hurst+0.5, 1) }

func (m RoughBergomi) shiftVol(s *volShift) Model {
	m.Xi0 = m.Xi0.each(s.variance)
	return m
}
