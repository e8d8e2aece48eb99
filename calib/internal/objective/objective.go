// Package objective turns option quotes and a candidate model into the residuals
// that a calibration minimises.
//
// The exact objective prices by the method of the fit, on goroutines. A [Surrogate]
// approximates it at far less cost, in batches on a device.
package objective

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pathwise/pathwise/calib/internal/optimize"
	"github.com/pathwise/pathwise/calib/internal/space"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

// Evaluator gives the objectives of one model. It is not safe for concurrent use.
type Evaluator struct {
	Space  *space.Space
	Method vanilla.Method
	Smiles []Smile       // all the quotes that have a weight
	Device device.Device // nil means the default

	// Penalty weighs the squared distance from Start, against the mean squared error.
	Start   sim.Params
	Penalty float64

	Log *Log

	priced recent[[][]Value] // all the Smiles, as [ValuesOf] would price them
}

// Log records the work of all the evaluators of one fit.
type Log struct {
	Evaluations int      // how many sets of parameters were priced
	Failure     error    // the last reason why one could not be
	Device      string   // that ran the last batch
	Warnings    []string // of the device, each once
}

// Values returns the values of all the Smiles at a point, at the method's full accuracy, and its warnings.
func (e *Evaluator) Values(ctx context.Context, at optimize.Point) ([][]Value, []string, error) {
	if values, ok := e.priced.find(at); ok {
		return values, nil, nil
	}
	model, err := e.Space.Model(at)
	if err != nil {
		return nil, nil, err
	}
	e.Log.Evaluations++
	return ValuesOf(ctx, model, e.Method, e.Smiles)
}

// Penalties returns a residual for each free parameter that Start gives, or none without a Penalty.
func (e *Evaluator) Penalties(at optimize.Point) (residuals []float64) {
	if e.Penalty == 0 {
		return nil
	}
	values, weight := e.Space.Values(at), math.Sqrt(e.Penalty*float64(Count(e.Smiles)))
	for _, i := range e.Space.Free {
		if a := e.Space.Axes[i]; len(e.Start[a.Name]) > 0 {
			residuals = append(residuals, weight*(a.Locate(values[i])-a.Locate(e.Start[a.Name].At(a.Piece))))
		}
	}
	return residuals
}

// penalized appends the penalties to the residuals of f.
func (e *Evaluator) penalized(f optimize.Func) optimize.Func {
	if e.Penalty == 0 {
		return f
	}
	return func(ctx context.Context, points []optimize.Point) ([][]float64, error) {
		all, err := f(ctx, points)
		for i := range all {
			all[i] = slices.Concat(all[i], e.Penalties(points[i]))
		}
		return all, err
	}
}

// recent remembers what was found at the last few points.
type recent[T any] struct {
	points []optimize.Point
	found  []T
}

func (r *recent[T]) add(at optimize.Point, found T) {
	const most = 3 * fewPoints // each descent's place, its step and that step's correction
	if len(r.points) == most {
		r.points, r.found = slices.Delete(r.points, 0, 1), slices.Delete(r.found, 0, 1)
	}
	r.points, r.found = append(r.points, at), append(r.found, found)
}

func (r *recent[T]) find(at optimize.Point) (found T, ok bool) {
	if i := slices.IndexFunc(r.points, func(p optimize.Point) bool { return slices.Equal(p, at) }); i >= 0 {
		return r.found[i], true
	}
	return found, false
}

// inParallel does n jobs on up to GOMAXPROCS goroutines. Its error is the
// first by number, and so does not depend on their timing.
func inParallel(ctx context.Context, n int, job func(i int) error) error {
	errs := make([]error, n)
	var next atomic.Int64
	var group sync.WaitGroup
	work := func() {
		for i := int(next.Add(1) - 1); i < n && ctx.Err() == nil; i = int(next.Add(1) - 1) {
			errs[i] = job(i)
		}
	}
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
	return cmp.Or(ctx.Err(), cmp.Or(errs...))
}
