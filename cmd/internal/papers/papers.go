// Package papers reruns the experiments of the papers that the models come from.
// It is the suite behind "mcbench bench papers"; docs/validation.md discusses the results.
package papers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Setup is what all experiments share. The zero value works.
type Setup struct {
	Device device.Device // nil takes the fastest here
	Seed   uint64
	Paths  int64            // of each simulation; zero takes the pricer's default
	Seeds  int              // that each optimiser tries, from Seed on; zero takes 2
	Days   []market.Surface // the quotes of the empirical studies, in order
}

// Experiment is one comparison from a paper.
type Experiment struct {
	Name      string
	Summary   string
	Empirical bool // it needs Days

	run func(context.Context, Setup) ([]Table, error)
}

// Run carries out the experiment.
func (e Experiment) Run(ctx context.Context, s Setup) ([]Table, error) {
	switch {
	case e.run == nil:
		return nil, errors.New("the experiment must be one of Experiments")
	case s.Seeds < 0:
		return nil, fmt.Errorf("seeds is %d, must not be negative", s.Seeds)
	case e.Empirical && len(s.Days) == 0:
		return nil, errors.New("this experiment needs quotes")
	}
	for _, day := range s.Days {
		if err := day.Validate(); err != nil {
			return nil, err
		}
	}
	return e.run(ctx, s)
}

// Table is a result. A cell is a string, an int, a finite float64, or nil where there is no figure.
type Table struct {
	Name    string
	Title   string
	Columns []string
	Rows    [][]any
	Detail  bool // another table of the experiment sums this one up
}

func (t *Table) add(cells ...any) {
	for i, cell := range cells {
		if x, ok := cell.(float64); ok && (math.IsNaN(x) || math.IsInf(x, 0)) {
			cells[i] = nil
		}
	}
	t.Rows = append(t.Rows, cells)
}

// Experiments lists them all.
func Experiments() []Experiment {
	return []Experiment{
		{"gobet", "Gobet's tables of the expansions' errors", false, gobet},
		{"he-zhu", "He and Zhu's formula against the exact price and simulation", false, heZhu},
		{"schemes", "the thesis's simulation schemes, bias against time", false, schemes},
		{"fourier", "the thesis's Fourier methods, error against time", false, fourierMethods},
		{"optimizers", "the thesis's optimisers, recovering known parameters", false, optimizers},
		{"date-islyayev", "MSV against Heston and Bates, in and out of sample", true, dateIslyayev},
		{"model-risk", "barriers, Asians, deltas and gammas under those three, once fitted", true, modelRisk},
		{"regimes", "He and Zhu's regime switching against Heston", true, regimes},
		{"stability", "Pospisil and Sobotka's stability of parameters over days", true, stability},
	}
}

const basisPoint = 1e-4

// impliedVol returns the volatility of a method's price, or NaN if no volatility gives it.
func impliedVol(ctx context.Context, method pricer.Method, m market.Market, model sim.Model, maturity, strike float64) (float64, error) {
	forward := m.Forward(maturity)
	option := pricer.European{Strike: strike, Maturity: maturity}
	if strike < forward {
		option.Type = market.Put
	}
	result, err := pricer.Analytic{Method: method}.Price(ctx, m, model, option)
	if err != nil {
		return 0, err
	}
	vol, impossible := market.ImpliedVol(option.Type, forward, strike, maturity, result.Price/m.Discount(maturity))
	if impossible != nil {
		vol = math.NaN()
	}
	return vol, nil
}

// volError returns a method's error against the exact price, in basis points of implied volatility.
func volError(ctx context.Context, method pricer.Method, m market.Market, model sim.Model, maturity, strike float64) (float64, error) {
	got, err := impliedVol(ctx, method, m, model, maturity, strike)
	if err != nil {
		return 0, err
	}
	want, err := impliedVol(ctx, pricer.Exact, m, model, maturity, strike)
	return (got - want) / basisPoint, err
}

// fastest returns the least time that work takes, of a few tries that are quick.
func fastest(work func() error) (best time.Duration, err error) {
	for try := 0; try == 0 || try < 5 && best < 20*time.Millisecond; try++ {
		began := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		if elapsed := time.Since(began); try == 0 || elapsed < best {
			best = elapsed
		}
	}
	return best, nil
}
