package sim

import (
	"cmp"
	"context"
	"embed"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dupire"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed localvol.go
var localVolSource embed.FS

func init() { kernels.Register[LocalVol](localVolSource) }

// LocalVol has a volatility that depends on the time and on the spot alone (Dupire 1994):
//
//	dX = -σ²/2 dt + σ dW,   σ = Surface(t, X) + Shift
//
// It reprices the quotes that its surface was fitted to. The surface is in X, so it moves with today's spot.
type LocalVol struct {
	Shift   float64 // the sensitivity to it is a vega
	Surface LocalSurface
}

// Info implements [Model].
func (LocalVol) Info() Info {
	return Info{
		Name: "local-vol", Summary: "a local volatility surface, fitted to quotes",
		Schemes: []Scheme{Moments, Euler}, Parameters: []Parameter{shiftParameter()},
	}
}

// Check reports a surface that is missing or not valid.
func (m LocalVol) Check() error { return m.Surface.check() }

// Pace implements [Dynamics]. The constants are measured: see docs/models.md.
func (m LocalVol) Pace(scheme Scheme, maturity float64) Pace {
	if scheme == Euler {
		return Pace{Steps: 1024, Graded: m.Surface.changesBy(maturity)}
	}
	return Pace{Steps: 128, WatchedSteps: 256, Graded: m.Surface.changesBy(maturity)}
}

// Process implements [Dynamics].
func (m LocalVol) Process(scheme Scheme, grid *Grid) Process {
	return &localVolProcess{table: mustTable(m, scheme, grid), axis: newAxis(m.Surface, m.Shift, grid), bends: scheme == Moments}
}

// localVolProcess moves X by a Z + b Z², less what keeps e^X a martingale. Under the scheme Moments,
// a and b give that the variance and the skewness of the true step. Under Euler's, b is zero.
type localVolProcess struct {
	table []float64 `kernel:"table"` // for each step and each node, a there and b in the next cell, both over the root of the step's length
	axis  axis
	bends bool

	row float64
}

func (*localVolProcess) Start(*kernels.Lane) {}

func (p *localVolProcess) Step(lane *kernels.Lane, now Now) Move {
	place, z, root := p.axis.place(now.X, now.Time+now.Dt), lane.Normal(), math.Sqrt(now.Dt)
	cell := math.Floor(place)
	left, b, right, _ := kernels.GatherFour(p.table, p.row+2*cell)
	a := left + (place-cell)*(right-left)
	move := diffuse(0, z)
	if p.bends {
		move.Diffusion, move.Ending = skewed(a*root, b*root, z), a*a+2*b*b
	} else {
		move.Diffusion, move.Ending = a*(root*z-now.Dt/2*a), a*a
	}
	p.row += 2 * axisNodes
	move.Variance = move.Ending * now.Dt
	if p.bends {
		return move.sloping(4 * root * b)
	}
	return move
}

func (m LocalVol) surface() LocalSurface { return m.Surface }

func (m LocalVol) tabulate(ctx context.Context, _ device.Device, scheme Scheme, grid *Grid) ([]float64, error) {
	table, smiles, along := make([]float64, 2*axisNodes*grid.Steps()), m.Surface.smiles(), newAxis(m.Surface, m.Shift, grid)
	var steps errgroup.Group
	steps.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < grid.Steps() && ctx.Err() == nil; i++ {
		steps.Go(func() error {
			from, to := grid.Time(i), grid.Time(i+1)
			as, bs := stepRow(smiles, m.Shift, scheme, from, to, along.nodes(to))
			straighten(as)
			for k, row := 0, table[2*axisNodes*i:]; k < axisNodes; k++ {
				// The skewness matters so much less than the variance that a cell's mean will do.
				// A bend near zero is all rounding, so it is cut to a fixed step and not to so many digits.
				row[2*k], row[2*k+1] = as[k], math.Round((bs[k]+bs[min(k+1, axisCells)])/2*0x1p22)/0x1p22
			}
			return nil
		})
	}
	if err := cmp.Or(steps.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	return table, nil
}

// stepRow returns a and b at some xs, over the root of the step's length.
func stepRow(smiles dupire.Surface, shift float64, scheme Scheme, from, to float64, xs []float64) (as, bs []float64) {
	as, bs = make([]float64, len(xs)), make([]float64, len(xs))
	if scheme == Euler {
		for k, square := range smiles.MeanSquares(from, to, xs, shift) {
			as[k] = math.Sqrt(square)
		}
		return as, bs
	}
	for k, step := range smiles.StepMoments(from, to, xs, shift) {
		a, b := matchMoments(step.Variance, step.Skewness)
		as[k], bs[k] = a/math.Sqrt(to-from), b/math.Sqrt(to-from)
	}
	return as, bs
}

// interpolationError is measured on smooth surfaces. It is about a tenth of a basis point of volatility.
const interpolationError = 4e-5

func (LocalVol) tableError(float64) (float64, string) {
	return interpolationError, "interpolating the local volatility"
}

// matchMoments returns the a and b for which a Z + b Z² has a variance, a² + 2b², and a skewness, (6a²b + 8b³) over its power 3/2.
func matchMoments(variance, skewness float64) (a, b float64) {
	const mostSkewness = 2 // of the root of 8, at which a vanishes
	angle := math.Asin(min(max(skewness, -mostSkewness), mostSkewness)/math.Sqrt(8)) / 3
	b = min(max(math.Sqrt(2*variance)*math.Sin(angle), -mostBend), mostBend)
	return math.Sqrt(variance - 2*b*b), b
}

func (LocalVol) example() facts.Values { return facts.Values{"shift": 0} }

func (m LocalVol) withSurface(s LocalSurface) Model {
	m.Surface = s
	return m
}

func (m LocalVol) shiftVol(s *volShift) Model {
	m.Shift += s.by
	return m
}

func (LocalVol) pathwise() facts.Pathwise { return facts.Pathwise{} }
