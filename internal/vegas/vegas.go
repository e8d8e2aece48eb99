// Package vegas turns the gradient of a price into its derivatives by the volatilities of the quotes
// that its model was fitted to. See docs/risk.md.
package vegas

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dupire"
	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// ResponseOf returns that of a calib.Fit. One serves any number of trades, also at the same time. Package calib sets it.
var ResponseOf func(ctx context.Context, fit any, d device.Device) (*Response, error)

// Check returns the error that ResponseOf has for a calib.Fit that lacks what it needs. Package calib sets it.
var Check func(fit any) error

// Response says how a fitted model moves with its quotes.
type Response struct {
	Model  sim.Model // as it was fitted
	Quotes []market.Quote

	// Parameters holds, for each of sim.Values, its derivative by each quote. That is nil for one that does not move.
	Parameters [][]float64
	Surface    *dupire.Response // nil if the model has none

	Warnings []string
}

// moving returns the places among sim.Values of the parameters that a model takes from the fit, and that move
// with the quotes. One that has been given another value since is held at it, with a warning.
func (r *Response) moving(model sim.Model) (moving []int, warnings []string, _ error) {
	fitted, given := sim.Values(r.Model), sim.Values(model)
	local, _ := vanilla.LocalVolOf(model)
	own, _ := vanilla.LocalVolOf(r.Model)
	switch {
	case given == nil || model.Info().Name != r.Model.Info().Name || !reflect.DeepEqual(local.Surface, own.Surface):
		return nil, nil, errors.New("vegas: the model is not the one that was fitted, so it does not depend on the quotes")
	case !reflect.DeepEqual(sim.Parameters(model), sim.Parameters(r.Model)):
		return nil, nil, errors.New("vegas: the model has other pieces than the one that was fitted; fix those parameters in the fit instead")
	}
	var replaced []string
	for k, p := range sim.Parameters(model) {
		switch {
		case r.Parameters[k] == nil:
		case given[k] != fitted[k]:
			replaced = append(replaced, p.Name)
		default:
			moving = append(moving, k)
		}
	}
	if len(replaced) == 0 {
		return moving, nil, nil
	}
	if len(moving) == 0 && r.Surface == nil {
		return nil, nil, errors.New("vegas: every fitted parameter is replaced, so the price does not depend on the quotes")
	}
	return moving, []string{"the vegas hold " + strings.Join(replaced, ", ") + " at what replaces the fitted value, and move only the rest of the fit"}, nil
}

// vegas returns those of each batch of paths, which has so many.
func (r *Response) vegas(g gradient.Asset, moving []int, batches int) ([][]float64, error) {
	if len(moving) > 0 && len(g.Parameters) != batches || r.Surface != nil && len(g.Nodes) != batches {
		return nil, fmt.Errorf("vegas: this price has no derivatives by the unknowns of %s", r.Model.Info().Name)
	}
	rows := make([][]float64, batches)
	for b := range rows {
		rows[b] = make([]float64, len(r.Quotes))
		for _, k := range moving {
			floats.AddScaled(rows[b], g.Parameters[b][k], r.Parameters[k])
		}
	}
	if r.Surface != nil {
		r.Surface.AddVegas(rows, g.Nodes)
	}
	for _, row := range rows {
		if slices.ContainsFunc(row, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			return nil, errors.New("vegas: the derivatives of the price are not finite")
		}
	}
	return rows, nil
}
