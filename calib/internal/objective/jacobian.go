package objective

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/sim"
)

// The most points that are priced sooner in Go, Jacobians included, than in batches, whose vectors they would leave nearly empty.
const (
	fewPoints       = 6
	fewOnceCompiled = 3 // if a search has already paid for the kernel
)

// analytic is the quadrature in Go, for a model that has a [sim.Gradient]. One
// pass over the nodes gives a point's residuals and their Jacobian, which it
// keeps, since a descent takes most of the steps that it tries.
type analytic struct {
	*Evaluator
	table   *table
	batched optimize.Func // the same on the device
	few     int           // the most points that are priced in Go
	known   recent[linearization]
	spare   sync.Pool // of workspaces
}

// linearization is the residuals at a point, and the columns of their Jacobian.
type linearization struct {
	residuals []float64
	columns   [][]float64
}

func (a *analytic) residuals(ctx context.Context, points []optimize.Point) ([][]float64, error) {
	if len(points) > a.few {
		return a.batched(ctx, points)
	}
	linearized, err := a.linearizeAll(ctx, points)
	residuals := make([][]float64, len(linearized))
	for i, t := range linearized {
		residuals[i] = slices.Clone(t.residuals)
	}
	return residuals, err
}

func (a *analytic) jacobians(ctx context.Context, points []optimize.Point, _ [][]float64) ([]optimize.Jacobian, error) {
	all := make([]optimize.Jacobian, len(points))
	if len(points) > a.few {
		return all, nil
	}
	linearized, err := a.linearizeAll(ctx, points)
	for i, t := range linearized {
		all[i] = t.columns
	}
	return all, err
}

func (a *analytic) linearizeAll(ctx context.Context, points []optimize.Point) ([]linearization, error) {
	linearized := make([]linearization, len(points))
	for i, at := range points {
		var ok bool
		if linearized[i], ok = a.known.find(at); !ok {
			var err error
			if linearized[i], err = a.linearize(ctx, at); err != nil {
				return nil, err
			}
			a.known.add(at, linearized[i])
		}
	}
	return linearized, nil
}

func (a *analytic) linearize(ctx context.Context, at optimize.Point) (linearization, error) {
	a.Log.Evaluations++
	values, quotes := a.Space.Values(at), len(a.table.rows)
	model, err := sim.WithValues(a.Space.Template, values)
	if err != nil {
		return linearization{}, err
	}
	t := linearization{make([]float64, quotes), make([][]float64, len(at))}
	t.residuals = append(t.residuals, a.Penalties(at)...)
	for k := range t.columns {
		t.columns[k] = make([]float64, len(t.residuals))
	}
	gradient, chain := sim.Gradient(model), a.Space.Slopes(at)
	err = inParallel(ctx, len(a.table.rules), func(smile int) error {
		w := a.workspace(len(values))
		defer a.spare.Put(w)
		w.fill(a.table.rules[smile], model.(sim.Transform), gradient)
		for i := a.table.first[smile]; i < a.table.first[smile]+len(a.table.smiles[smile].Quotes); i++ {
			t.residuals[i] = w.observe(&a.table.rows[i])
			for k, column := range t.columns {
				column[i] = floats.Dot(chain.RawRowView(k), w.byValue)
			}
		}
		return nil
	})
	if len(t.residuals) > quotes {
		const step = 1e-6
		for k, probe := range optimize.Probes(at, step) {
			floats.Scale(1/(probe[k]-at[k]), floats.SubTo(t.columns[k][quotes:], a.Penalties(probe), t.residuals[quotes:]))
		}
	}
	return t, err
}

// workspace holds the transform at the nodes of one smile, as the kernel does,
// and its derivatives by each of the model's values.
type workspace struct {
	transform [2 * nodes]float64
	slopes    [][2 * nodes]float64
	used      int          // how much of each is not zero
	cumulant  []complex128 // the derivatives at one node
	byValue   []float64    // and those of one residual
}

func (a *analytic) workspace(values int) *workspace {
	if w, ok := a.spare.Get().(*workspace); ok {
		return w
	}
	return &workspace{slopes: make([][2 * nodes]float64, values), cumulant: make([]complex128, values), byValue: make([]float64, values)}
}

// fill stops where the transform has died away for good.
func (w *workspace) fill(r *rule, model sim.Transform, gradient func(complex128, float64, []complex128) complex128) {
	const vanished = -36 // its logarithm, where it is lost in rounding
	w.used = 2 * len(r.u)
	for node, u := range r.u {
		s := complex(0.5, u)
		c := gradient(s, r.maturity, w.cumulant)
		if real(c) < vanished && model.Envelope(s, r.maturity) < vanished {
			w.used = 2 * node
			return
		}
		phi := exponential(c)
		w.transform[2*node], w.transform[2*node+1] = real(phi), imag(phi)
		for k, slope := range w.cumulant {
			slope *= phi
			w.slopes[k][2*node], w.slopes[k][2*node+1] = real(slope), imag(slope)
		}
	}
}

// observe returns the residual of a quote, and sets byValue.
func (w *workspace) observe(r *row) float64 {
	ratio := r.offset + floats.Dot(r.weights[:w.used], w.transform[:w.used])
	residual := shapedResidual(ratio, r.least, r.power, r.scale)
	clear(w.byValue)
	if slope := r.slope(ratio, residual); ratio > r.least && !math.IsInf(slope, 0) {
		for k := range w.slopes {
			w.byValue[k] = slope * floats.Dot(r.weights[:w.used], w.slopes[k][:w.used])
		}
	}
	return residual
}
