package american

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/market"
)

// grid solves for u, the value discounted to today, as a function of the martingale z = e^X.
// Then u_t + σ²z²u_zz/2 = 0 whatever the market, which enters only through the value of exercise.
// So a dividend needs no interpolation, and no drift can swamp a small volatility.
type grid struct {
	z            []float64 // the middle node is 1; the two outer nodes do not diffuse
	lower, upper []float64 // weights of the neighbours in σ²z²u_zz/2

	u, before, right []float64
	rising, falling  sweep
}

// sweep is a tridiagonal system once the nodes on one side of each are eliminated: u = level + share·(the next u).
type sweep struct{ pivot, share, level []float64 }

// newGrid returns a grid of 2·half + 1 nodes, which are closest at today's spot.
func newGrid(s *schedule, sigma float64, half int) *grid {
	// X passes 18 with a chance below e^-18, and below -18 the spot is worth as little.
	const deviations, farthest = 5.5, 18
	deviation := sigma * math.Sqrt(s.maturity)
	reach := min(deviation*(deviations+deviation/2), farthest)
	// Under a strong drift the value changes within σ²/drift of the boundary.
	focus := max(min(deviation, 2, 4*sigma*math.Sqrt(s.first), 4*sigma*sigma/s.carry)/2, reach/2000)

	n := 2*half + 1
	take := carve(12 * n)
	g := &grid{take(n), take(n), take(n), take(n), take(n), take(n), sweep{take(n), take(n), take(n)}, sweep{take(n), take(n), take(n)}}
	ratio, e := math.Exp(math.Asinh(reach/focus)/float64(half)), 1.0
	for i := range half + 1 {
		z := math.Exp(focus * (e - 1/e) / 2)
		g.z[half+i], g.z[half-i], e = z, 1/z, e*ratio
	}
	for i := 1; i < n-1; i++ {
		down, up := (g.z[i]-g.z[i-1])/g.z[i], (g.z[i+1]-g.z[i])/g.z[i]
		g.lower[i], g.upper[i] = sigma*sigma/(down*(down+up)), sigma*sigma/(up*(down+up))
	}
	return g
}

// solve rolls the option back to today by TR-BDF2 steps. Unless early, it is exercised only at the maturity.
func (g *grid) solve(ctx context.Context, s *schedule, typ market.OptionType, strike float64, early bool) (Value, error) {
	const newer = 1 / (firstStage * (2 - firstStage))
	clear(g.u)
	floor := func(at instant) (stock, cash float64) {
		if early && s.continuous {
			return at.exercise(typ, strike)
		}
		return 0, math.Inf(1)
	}
	for i, p := range s.periods {
		for j, at := range p.ends {
			if early || i+j == 0 {
				g.exercise(at.exercise(typ, strike))
			}
		}
		for _, step := range p.steps {
			if err := ctx.Err(); err != nil {
				return Value{}, err
			}
			dt := firstStage / 2 * step.length
			g.factor(dt)
			g.u, g.before = g.before, g.u
			u, right := g.before, g.right
			right[0], right[len(u)-1] = u[0], u[len(u)-1]
			for k := 1; k < len(u)-1; k++ {
				right[k] = u[k] + dt*(g.lower[k]*(u[k-1]-u[k])+g.upper[k]*(u[k+1]-u[k]))
			}
			stock, cash := floor(step.stage)
			g.project(dt, stock, cash)
			for k, stage := range g.u {
				right[k] = u[k] + newer*(stage-u[k])
			}
			stock, cash = floor(step.start)
			g.project(dt, stock, cash)
		}
	}
	return g.atSpot(s.netSpot), nil
}

// exercise raises u to stock·z - cash. Where the two cross it adds the term of Euler and Maclaurin that
// a sum over nodes loses at a kink. The error then does not depend on where between two nodes the kink lies.
func (g *grid) exercise(stock, cash float64) {
	var last float64
	for i, z := range g.z {
		gain := stock*z - cash - g.u[i]
		if gain > 0 {
			g.u[i] += gain
		}
		if i > 1 && i < len(g.z)-1 && gain > 0 != (last > 0) {
			share := last / (last - gain)
			lost := math.Abs(gain-last) * (share*share - share + 1.0/6) / 2
			g.u[i-1] += lost * (1 - share)
			g.u[i] += lost * share
		}
		last = gain
	}
}

// factor eliminates the matrix of an implicit step from both ends.
func (g *grid) factor(dt float64) {
	var a, b float64
	for i, j := 0, len(g.z)-1; j >= 0; i, j = i+1, j-1 {
		p, q := 1/(1+dt*(g.upper[i]+g.lower[i]*(1-a))), 1/(1+dt*(g.lower[j]+g.upper[j]*(1-b)))
		a, b = dt*g.upper[i]*p, dt*g.lower[j]*q
		g.rising.pivot[i], g.rising.share[i], g.falling.pivot[j], g.falling.share[j] = p, a, q, b
	}
}

// project solves an implicit step with u at least stock·z - cash. Brennan and Schwartz's sweep is exact on the side of the
// exercise region that it reaches last, and too low on the other. The larger of two sweeps thus also handles two boundaries.
func (g *grid) project(dt, stock, cash float64) {
	n := len(g.z)
	z, u, right, lower, upper := g.z[:n], g.u[:n], g.right[:n], g.lower[:n], g.upper[:n]
	up, down := g.rising, g.falling
	var a, b float64
	for i, j := 0, n-1; j >= 0; i, j = i+1, j-1 {
		a = right[i]*up.pivot[i] + dt*lower[i]*up.pivot[i]*a
		b = right[j]*down.pivot[j] + dt*upper[j]*down.pivot[j]*b
		up.level[i], down.level[j] = a, b
	}
	for i, j := 0, n-1; j >= 0; i, j = i+1, j-1 {
		a, b = up.level[j]+up.share[j]*a, down.level[i]+down.share[i]*b
		if floor := stock*z[j] - cash; a < floor {
			a = floor
		}
		if floor := stock*z[i] - cash; b < floor {
			b = floor
		}
		up.level[j], u[i] = a, b
	}
	for i, other := range up.level {
		u[i] = max(u[i], other)
	}
}

// atSpot reads the value from the three middle nodes.
func (g *grid) atSpot(netSpot float64) Value {
	const rounding = 1e-13
	i := len(g.z) / 2
	down, up := netSpot*(1-g.z[i-1]), netSpot*(g.z[i+1]-1)
	left, right := (g.u[i]-g.u[i-1])/down, (g.u[i+1]-g.u[i])/up
	v := Value{Price: g.u[i], Delta: (left*up + right*down) / (down + up)}
	if (right-left)*down > rounding*(v.Price+math.Abs(v.Delta)*netSpot) {
		v.Gamma = 2 * (right - left) / (down + up)
	}
	return v
}

// halfNodes is the number of nodes on each side of the spot at level 0.
const halfNodes = 48

func (o Option) onGrid(ctx context.Context, m market.Market, sigma float64, level int) (Value, error) {
	s := o.newSchedule(m, level)
	return newGrid(s, sigma, halfNodes<<level).solve(ctx, s, o.Type, o.Strike, true)
}

// extrapolate takes the values of two neighbouring levels to a step of zero.
func (o Option) extrapolate(m market.Market, sigma float64, coarse, fine Value) Value {
	today := o.today(m)
	price := max(fine.Price+(fine.Price-coarse.Price)/3, o.atMaturity(m).european(o.Type, o.Strike, sigma))
	if today.Price > 0 && min(price, fine.Price) <= today.Price*(1+1e-14) {
		return today
	}
	return Value{price, fine.Delta, fine.Gamma}
}

// refineGrid halves all steps until two extrapolations agree.
func (o Option) refineGrid(ctx context.Context, m market.Market, sigma float64) (Solution, error) {
	const enough, mostWork = 3, 1 << 25 // a level, and nodes times steps, which take half a second
	work := 2 * halfNodes * o.newSchedule(m, 0).steps
	last := 2
	for work<<(2*(last+1)) <= mostWork {
		last++
	}
	first := min(enough, last) - 2
	s := Solution{method: byGrid}
	var coarse Value
	for s.level = first; ; s.level++ {
		fine, err := o.onGrid(ctx, m, sigma, s.level)
		if err != nil {
			return Solution{}, err
		}
		v := o.extrapolate(m, sigma, coarse, fine)
		coarse, s.Value, s.Error = fine, v, math.Abs(v.Price-s.Price)
		if scale := max(m.Spot, v.Price); s.level == last || s.level >= first+2 && s.Error <= Accuracy*scale {
			s.Noise = 1e-12*scale + s.Error/8
			return s, nil
		}
	}
}
