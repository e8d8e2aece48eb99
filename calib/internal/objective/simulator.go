package objective

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// MostSteps caps the steps that a model may ask of a fit, which prices it many times.
const MostSteps = 1024

// Simulator prices quotes under any [sim.Dynamics], on a device.
type Simulator struct {
	Scheme sim.Scheme
	Seed   uint64
	Device device.Device // nil means the default
	Log    *Log
}

// Effort is the size of a simulation. All models get the same random numbers under one Effort.
type Effort struct {
	Stream    uint64 // different streams share no random numbers
	Scrambles int    // independent sets of Sobol points
	Paths     int    // in each
	Steps     int    // to each maturity; zero leaves them to the model, up to MostSteps
}

// estimates are one model's prices, by scramble and then by quote, or why there are none.
type estimates struct {
	prices  [][]float64
	failure error
}

// mean returns a quote's price.
func (e estimates) mean(quote int) (price float64) {
	for _, prices := range e.prices {
		price += prices[quote]
	}
	return max(price/float64(len(e.prices)), 0)
}

// estimate prices the smiles under all the models in one joined batch. It skips a model that is nil.
func (s *Simulator) estimate(ctx context.Context, models []sim.Model, smiles []Smile, effort Effort) ([]estimates, error) {
	groups, all := groupsOf(smiles), make([]estimates, len(models))
	byModel := make([][]*kernels.Batch, len(models))
	err := inParallel(ctx, len(models), func(i int) error {
		if models[i] != nil {
			byModel[i], all[i].failure = s.batches(models[i].(sim.Dynamics), groups, effort)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	joined := slices.Concat(byModel...)
	if s.Device == nil {
		s.Device = device.Default()
	}
	moments := make([]kernels.Moments, len(joined))
	report, err := batches.Reduce(ctx, s.Device, joined, func(batch int, chunk kernels.Moments) { moments[batch].Merge(chunk) })
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	s.Log.add(report, len(models))

	deltas := deltasOf(smiles)
	for i, own := range byModel {
		for scramble := range slices.Chunk(moments[:len(own)], len(groups)) {
			prices := controlled(groups, scramble, deltas)
			if slices.ContainsFunc(prices, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
				all[i].failure = errors.New("its paths overflow")
			}
			all[i].prices = append(all[i].prices, prices)
		}
		moments = moments[len(own):]
	}
	return all, nil
}

// batches returns a model's batches, by scramble and then by group.
func (s *Simulator) batches(model sim.Dynamics, groups [][]Smile, effort Effort) ([]*kernels.Batch, error) {
	all := make([]*kernels.Batch, effort.Scrambles*len(groups))
	for g, group := range groups {
		pace := model.Pace(s.Scheme, group[len(group)-1].Maturity)
		if err := CheckPace(pace, s.Scheme); err != nil {
			return nil, err
		}
		steps := cmp.Or(effort.Steps, int(math.Ceil(min(max(pace.Steps, 1), MostSteps))))
		batch, err := pathBatch(model, s.Scheme, pace, group, max(steps, int(math.Ceil(pace.Fewest))))
		if err != nil {
			return nil, err
		}
		for scramble := range effort.Scrambles {
			own := *batch
			// The groups share a seed too, so that their noise leaves the term structure smooth.
			own.Lanes, own.Seed = int64(effort.Paths), rand.NewPCG(s.Seed, effort.Stream<<32|uint64(scramble)).Uint64()
			all[scramble*len(groups)+g] = &own
		}
	}
	return all, nil
}

// CheckPace reports why a fit cannot simulate at a pace.
func CheckPace(pace sim.Pace, scheme sim.Scheme) error {
	switch {
	case pace.Native:
		return fmt.Errorf("the %s scheme draws by rejection, so a fit's candidates cannot share its random numbers; choose another", scheme)
	case !(pace.Fewest <= MostSteps):
		return fmt.Errorf("the %s scheme needs %.0f steps, the limit of a fit is %d", scheme, pace.Fewest, MostSteps)
	}
	return nil
}

// deltasOf returns each quote's Black delta. It is about the best weight of the forward as a control
// variate, and unlike a regression's it is the same for all candidates, so it adds no bias and no roughness.
func deltasOf(smiles []Smile) (deltas []float64) {
	for _, s := range smiles {
		for _, q := range s.Quotes {
			deltas = append(deltas, BlackDelta(q.outOfMoney(), q.Strike, s.Maturity, q.Vol))
		}
	}
	return deltas
}

// controlled returns the mean payoffs, each less its delta times the error of the mean spot.
func controlled(groups [][]Smile, moments []kernels.Moments, deltas []float64) []float64 {
	prices := make([]float64, 0, len(deltas))
	for g, group := range groups {
		means := moments[g].Mean
		for _, s := range group {
			for _, payoff := range means[1 : 1+len(s.Quotes)] {
				prices = append(prices, payoff-deltas[len(prices)]*(means[0]-1))
			}
			means = means[1+len(s.Quotes):]
		}
	}
	return prices
}
