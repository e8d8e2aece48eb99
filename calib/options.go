package calib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/calib/internal/objective"
	"github.com/pathwise/pathwise/calib/internal/space"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Objective names the error whose weighted squares are minimised.
type Objective string

// The objectives.
const (
	Vol      Objective = "vol"      // the error in implied volatility
	Price    Objective = "price"    // the error in discounted price
	Relative Objective = "relative" // the error in price over the quoted price
)

// Weights names what multiplies each squared error. A spread is the ask less the
// bid, in the unit of the objective's error: over vega for [Vol], and over the
// quoted price for [Relative].
type Weights string

// The weights. Spread4 is Date and Islyayev's; the milder powers are for the
// comparison of weights that Pospisil and Sobotka make.
const (
	// Liquid lets the strikes near the money decide. Each expiry has an equal share,
	// which falls as the cube of the maturity below 20 days. It is spread over the
	// strikes as the normal density is, up to 4 standard deviations from the forward.
	Liquid Weights = "liquid"

	Equal      Weights = "equal"
	Vega       Weights = "vega"        // the quote's Black vega
	SpreadSqrt Weights = "spread-sqrt" // 1/sqrt(spread)
	Spread     Weights = "spread"      // 1/spread
	Spread2    Weights = "spread2"     // 1/spread^2
	Spread4    Weights = "spread4"     // 1/spread^4
)

var (
	objectives = []Objective{Vol, Price, Relative}
	allWeights = []Weights{Liquid, Equal, Vega, SpreadSqrt, Spread, Spread2, Spread4}
)

const (
	maxPenalty  = 1e12
	usualPieces = 8
)

// Options are what all optimisers share. The zero value is a good choice.
type Options struct {
	// Seed fixes the fit, bit for bit, whatever the device and its threads.
	Seed uint64
	// Device prices the candidates. Nil means [device.Default].
	Device device.Device
	// Progress, unless nil, is called from Fit's goroutine as done rises to total.
	Progress func(done, total int64)

	Objective Objective // empty means Vol
	Weights   Weights   // empty means Liquid for a chain of prices, and Equal for volatilities; see [market.Surface]

	// Start is a guess at some or all parameters, and is always among the
	// candidates. A value outside the search's bounds widens them, unless Bounds
	// sets them. Fix holds parameters at the given values, and overrides Start.
	// "times" in either sets the break points of a time-dependent model.
	Start, Fix sim.Params
	// Bounds replaces a parameter's FitMin and FitMax by any valid range.
	Bounds map[string][2]float64
	// Feller keeps 2 kappa theta >= xi^2, on every piece and in every regime.
	Feller bool
	// Penalty adds, to the weighted mean squared error, so many times the squared
	// distance from Start. Each parameter's range counts as 1, on the scale on
	// which it is searched.
	Penalty float64

	// Method prices the candidates: [pricer.Exact], one of the model's expansions, or
	// [pricer.Simulation]. Empty means the first, or the last for a model without exact
	// prices. The errors of a fit by an expansion are the exact pricer's.
	Method pricer.Method
	// Scheme is the time step of a fit by simulation. Empty means the model's best.
	Scheme sim.Scheme
	// Paths is how many such a fit gives each maturity in its polish, from 1,024 to 524,288.
	// Zero means 8,192. The search takes an eighth, and the errors come from 16 times as many others.
	Paths int
	// Pieces is how many a time-dependent model has, at most one a quoted maturity.
	// Zero means as many as that allows, up to 8; 1 makes the model constant. The limit is 32.
	Pieces int
}

// Validate reports what is wrong with fitting the model under these options,
// whatever the quotes.
func (o Options) Validate(model sim.Model) error {
	if _, err := sim.WithValues(model, sim.Values(model)); err != nil {
		return err
	}
	if hasSurface(model) {
		return cmp.Or(o.validateWithSurface(model), o.checkSimulation(model))
	}
	info, methods := model.Info(), allMethodsOf(model)
	switch {
	case len(info.Parameters) == 0:
		return fmt.Errorf("%s: no parameters, must have one to be fitted", info.Name)
	case len(methods) == 0:
		return fmt.Errorf("%s: cannot be fitted, must be a sim.Transform or a sim.Dynamics", info.Name)
	}
	times := o.givenTimes()
	err := cmp.Or(
		checkChoice("calib: objective", o.Objective, objectives...),
		checkChoice("calib: weights", o.Weights, allWeights...),
		guard.Range("calib: penalty", o.Penalty, 0, maxPenalty),
		guard.Range("calib: pieces", o.Pieces, 0, limit.Pieces),
		checkChoice(info.Name+": the method of a fit", o.Method, methods...),
		o.checkSimulation(model),
		o.checkBounds(info),
		o.checkList(info, "fixed ", o.Fix),
		o.checkList(info, "starting ", o.Start),
	)
	switch {
	case err != nil:
		return err
	case o.Pieces > 1 && !space.TimeDependent(model):
		return fmt.Errorf("%s: pieces is %d, must be 1 for a model that is constant in time", info.Name, o.Pieces)
	case times.Pieces() > limit.Pieces:
		return fmt.Errorf("%s: times makes %d pieces, the limit of a fit is %d", info.Name, times.Pieces(), limit.Pieces)
	case len(times) > 0 && o.Pieces > 0 && o.Pieces != times.Pieces():
		return fmt.Errorf("%s: pieces is %d, must be %d to agree with times", info.Name, o.Pieces, times.Pieces())
	}
	s, err := o.space(model, times)
	if err == nil && len(s.Free) == 0 {
		_, err = s.Model(nil)
	}
	return err
}

func (o Options) checkBounds(info sim.Info) error {
	for _, name := range slices.Sorted(maps.Keys(o.Bounds)) {
		i := slices.IndexFunc(info.Parameters, func(p sim.Parameter) bool { return p.Name == name })
		if i < 0 {
			names := slices.DeleteFunc(info.Names(), func(name string) bool { return name == space.TimesName })
			return fmt.Errorf("%s: bounds for unknown parameter %.40q, must be one of %s", info.Name, name, strings.Join(names, ", "))
		}
		p, lo, hi := info.Parameters[i], o.Bounds[name][0], o.Bounds[name][1]
		if !(p.Min <= lo && lo <= hi && hi <= p.Max && hi-lo <= math.MaxFloat64) {
			return fmt.Errorf("%s: the bounds of %s are [%v, %v], must be a finite range within [%v, %v]", info.Name, name, lo, hi, p.Min, p.Max)
		}
	}
	return nil
}

// checkList checks Start or Fix.
func (o Options) checkList(info sim.Info, role string, list sim.Params) error {
	for _, name := range slices.Sorted(maps.Keys(list)) {
		if !slices.Contains(info.Names(), name) {
			return fmt.Errorf("%s: unknown %sparameter %.40q, must be one of %s", info.Name, role, name, strings.Join(info.Names(), ", "))
		}
	}
	pieces := o.givenTimes().Pieces()
	for _, p := range info.Parameters {
		values, what := list[p.Name], info.Name+": the "+role+p.Name
		switch {
		case len(values) > 1 && !p.Piecewise:
			return fmt.Errorf("%s has %d values, must have 1", what, len(values))
		case len(values) > 1 && len(values) != pieces:
			return fmt.Errorf("%s has %d values, must have 1, or come with %d times", what, len(values), len(values)-1)
		}
		bounds, ok := o.Bounds[p.Name]
		if !ok {
			bounds = [2]float64{max(p.Min, -math.MaxFloat64), min(p.Max, math.MaxFloat64)}
		}
		for _, x := range values {
			if err := guard.Range(what, x, bounds[0], bounds[1]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o Options) settings() Settings {
	return Settings{
		Objective: o.Objective, Weights: o.Weights, Seed: o.Seed, Feller: o.Feller, Penalty: o.Penalty,
		Start: given(o.Start), Fix: given(o.Fix), Bounds: maps.Clone(o.Bounds),
	}
}

// given returns a copy of the parameters that have a value, or nil if none has.
func given(params sim.Params) (own sim.Params) {
	for name, values := range params {
		if len(values) == 0 {
			continue
		}
		if own == nil {
			own = sim.Params{}
		}
		own[name] = slices.Clone(values)
	}
	return own
}

func (o Options) approximate() bool {
	return o.Method != "" && o.Method != pricer.Exact && o.Method != pricer.Simulation
}

func (o Options) givenTimes() sim.Times {
	if times := o.Fix[space.TimesName]; len(times) > 0 {
		return sim.Times(times)
	}
	return sim.Times(o.Start[space.TimesName])
}

// times returns the break points: those given, or the ends of equal runs of maturities.
func (o Options) times(model sim.Model, smiles []objective.Smile) sim.Times {
	times := o.givenTimes()
	if len(times) > 0 || !space.TimeDependent(model) {
		return times
	}
	pieces := min(cmp.Or(o.Pieces, usualPieces), len(smiles))
	for i := 1; i < pieces; i++ {
		times = append(times, smiles[i*len(smiles)/pieces-1].Maturity)
	}
	return times
}

// checkChoice accepts the empty string, which means the default.
func checkChoice[T ~string](name string, x T, choices ...T) error {
	if x == "" || slices.Contains(choices, x) {
		return nil
	}
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	return fmt.Errorf("%s is %.40q, must be one of %s", name, x, strings.Join(names, ", "))
}

func checkContext(ctx context.Context) error {
	if ctx == nil {
		return errors.New("calib: the context is nil; use context.Background() if there is none")
	}
	return nil
}

// space returns the parameters that a fit of the model may choose from.
func (o Options) space(model sim.Model, times sim.Times) (*space.Space, error) {
	return space.New(model, space.Constraints{Start: o.Start, Fix: o.Fix, Bounds: o.Bounds, Feller: o.Feller, Approximate: o.approximate()}, times)
}

// methodsOf returns the methods by which a model can be fitted.
func methodsOf(model sim.Model) (methods []pricer.Method) {
	if hasSurface(model) {
		return []pricer.Method{pricer.Exact}
	}
	for _, m := range vanilla.Methods(model) {
		if m.Rough != nil {
			methods = append(methods, pricer.Method(m.Name))
		}
	}
	return methods
}
