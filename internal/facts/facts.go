// Package facts carries what a built-in model knows about itself to the packages
// that need it, without adding to the API of package sim. A model states each fact
// by an unexported method in its own file; sim/facts.go lists those methods and
// what stands in for one that is missing.
package facts

import (
	"context"
	"maps"
)

// Model is a sim.Model, which this package lies below and so cannot name.
type Model = any

// Of returns the facts of a model whose fields match its Info. Package sim sets it.
var Of func(Model) Sheet

// Prepare does ahead of a model's Process what that would otherwise do with no context and on the default device.
// The last three are a device.Device, a sim.Scheme and a *sim.Grid. Package sim sets it.
var Prepare func(ctx context.Context, m Model, device, scheme, grid any) error

// TableError returns the error that a model's table leaves in a price up to a maturity, as a share of the
// payoff's standard deviation, and what it comes from. More paths do not lessen it. Package sim sets it.
var TableError func(m Model, maturity float64) (share float64, source string)

// Pullback takes the derivatives of a price by each element of a model's step table, for each of some equal batches
// of paths, and returns those by the nodes of its surface: the LogVol of one smile after another. The mean over the
// batches is linear in their mean. Device, scheme and grid are as for Prepare. Package sim sets it.
var Pullback func(ctx context.Context, m Model, device, scheme, grid any, byTable [][]float64) (byNodes [][]float64, err error)

// ReplaceTable gives a sim.Process the step table that replace returns for its own, if it has one. Package sim sets it.
var ReplaceTable func(process any, replace func([]float64) []float64)

// Sheet holds the facts of one model, with the fallbacks filled in.
type Sheet struct {
	// Example is a model of the same type with ordinary values.
	Example Model
	// Guess returns a starting point for a calibration. It may leave parameters out.
	Guess func(Surface) Values
	// Feller lists the Feller conditions that a calibration can be asked to keep.
	Feller []Feller
	// Nested lists the simpler models that are special cases of this one.
	Nested []Nested
	// Search adapts a calibration to the model's pricing methods.
	Search Search
	// View returns what a hedger needs, or says why the model cannot give it.
	View func() (*View, error)
	// Jumps lists the kinds of jump, if the model has several. One may be rare although jumps are not.
	Jumps []Jumps
	// BiasOrder is p where a simulation's bias falls at least as steps^-p. It is at most 1.
	BiasOrder float64
	// ShiftVol, unless nil, returns the model with about so much added to its implied volatilities, and whether one stopped at zero.
	ShiftVol func(by float64) (shifted Model, floored bool)
	// Pathwise is nil if nothing is known of the model's pathwise derivatives.
	Pathwise *Pathwise
}

// Pathwise says where the derivative along a model's path is no estimate of a price's. It leaves out what
// follows from Feller's conditions and from the rates of jumps. The zero value is sound in all else.
type Pathwise struct {
	Unsound  bool     // by every parameter
	Switches []string // the parameters that move the chance of a discrete event
}

// Jumps are a model's jumps of one kind, such as the upward ones.
type Jumps struct {
	Name string  // completes "the spot jumps", as "upward" does
	Rate float64 // their expected number a year
	Size float64 // the root mean square of one, in the log of the spot
}

// Values are parameters by name. A piecewise parameter has its value on every piece.
type Values map[string]float64

// With returns a copy of v to which the others are added.
func (v Values) With(others Values) Values {
	all := Values{}
	maps.Copy(all, v)
	maps.Copy(all, others)
	return all
}

// Surface sums up the quotes that a model is fitted to.
type Surface struct {
	Short, Middle, Long float64 // the volatility at the money, at the first, median and last maturity
	Skew                float64 // 1 if the median smile rises with the strike, and else -1
	Large               bool    // whether the search sees only a sample of the quotes
}

// Feller names the parameters of one condition 2 kappa theta >= xi^2. They come in that order in the model's Info.
type Feller struct {
	Kappa, Theta, Xi string
	Rho              string // the correlation of that variance with the spot, which a user's model may lack
}

// Nested is a simpler model that is a special case of a larger one. A calibration
// fits it first and starts from that fit, so the larger model cannot end worse.
type Nested struct {
	Model Model

	// The larger model has the simpler one's prices if it takes over the parameters
	// of the same name, and sets its others as these three say.
	Renamed map[string]string // its name for a parameter of the simpler model, by that model's name
	Copies  map[string]string // by an added parameter, the simpler model's parameter that it equals
	Same    Values            // the values of added parameters

	// Near, unless nil, returns further starting points, each as changes to the simpler
	// model's fit. The added parameters often have no gradient at that fit itself.
	Near func(fit Values, s Surface) []Values

	// Unimodal says that the simpler model needs no search, and so no fit of its own.
	// It is found by one descent along its parameters, with the others as in Same.
	Unimodal bool
	// Equivalent says that the larger model reaches no prices beyond the simpler one's.
	Equivalent bool
	// Constant says that the simpler model is the larger one with a single piece.
	Constant bool
}

// Search holds the limits that a model's pricing methods set to a calibration.
type Search struct {
	// ExactBounds and ExpansionBounds replace FitMin and FitMax in a fit by that kind of method.
	ExactBounds, ExpansionBounds map[string][2]float64
	// Series, unless nil, is for a formula that sums a series. It returns the largest
	// values that the sum must cover, for maturities up to the longest.
	Series func(longest float64) Values
}

// MaxVariance is the largest variance a year at which a [View] restarts a model.
// It is the largest valid v0, and the square of the largest valid sigma and nu.
const MaxVariance = 100

// View is a model as it looks from a later date t. Beside the spot, its prices
// there depend on one number, the state, which is a variance or scales one.
type View struct {
	Today float64 // the state at time zero
	// State gives it from the variance that the spot is seen to have. It is nil if the state never changes.
	State func(t, variance float64) float64
	// Elasticity is d ln(variance) / d ln(spot), which only a local volatility
	// has. An option's load is then taken with the spot at its strike.
	Elasticity float64
	// Revealed says that the state is drawn once, just after time zero.
	Revealed bool

	// Load gives the expected variance of the continuous part from t to the maturity, as a·state + b.
	Load func(t, maturity float64) (a, b float64)
	// Restart gives a model and a horizon whose prices today are those at t, for a
	// state v and its load w. It is nil where they are Black's at the variance w.
	Restart func(t, maturity, v, w float64) (Model, float64)
	// Breaks are the times at which Restart changes abruptly.
	Breaks []float64
}
