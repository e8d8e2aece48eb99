package engine

import (
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/sim"
)

// Plan says what the lanes of a simulation compute. A plain price has one scenario, one position
// and one output. Controls and books add positions, and Greeks add positions and scenarios.
type Plan struct {
	Simulation *Simulation
	// AgedGrid is the time line of aged scenarios. It has as many steps as the simulation's.
	AgedGrid *sim.Grid

	scenarios [][]*track // one track for each asset
	positions []held
	outputs   []Output
	records   bool   // whether each date also gives the spots and the variances
	sweep     *Sweep // nil unless it is differentiated

	// The copy of a plan that gives a direction of its sweep has these.
	nudge    Nudge
	unnudged *Plan

	// The two levels of a difference have these.
	sharedDates []float64 // on which their motions are the same
	finer       *Plan     // nil unless this is the coarser

	// Compiling sets these.
	observations []int          // with Sobol sampling, the steps after which the spot is observed
	needs        []needs        // of each asset: the random numbers of its most demanding track
	batch        *kernels.Batch // without lanes; nil if the plan is split
	parts        []part         // of a plan that is too large for one kernel
	nodes        *bridgeSchedule

	factors map[*correlation.Matrix]correlation.Matrix
}

// track is one asset's path on the lane's random numbers. Scenarios share those that they do not change.
type track struct {
	asset int
	model sim.Dynamics
	aged  bool
	drive drive // in a basket

	loadings []loadings // compiling sets them, in a basket
}

// drive names an asset's Brownian motion: its own under a correlation matrix, perhaps with its correlation with one other asset changed.
type drive struct {
	matrix *correlation.Matrix
	bumper *correlation.Bumper
	other  int
	change float64
}

// held is a position on the tracks of its scenario.
type held struct {
	Position
	scenario int
}

// Position is a payoff in a market.
type Position struct {
	NewPayoff func() contract.Payoff
	PaidToday func(spot float64) float64 // may be nil
	Unpaid    []contract.Sum
	Index     contract.Index

	Undiscounted, WithoutEscrow bool
	Steered                     bool // whether the payoff is a [Policy]
	Stopped                     bool // see contract.Contract

	Conditional *contract.Conditional // stands in for the payoff, if not nil

	RateShift float64
	SpotShift float64 // of today's spot of the asset Shifted
	Shifted   int
	Markets   *Markets // if not nil, in place of the simulation's

	// NewUnhedged and NewFollower return a [Policy] without its hedge, and its [Follower].
	NewUnhedged, NewFollower func() contract.Payoff

	follows bool
	leader  int
}

// Unhedged returns a steered position without the hedge of its policy.
func (p Position) Unhedged() Position {
	p.NewPayoff = p.NewUnhedged
	return p
}

// Following returns a steered position that is exercised when the plan's position of a term is, whatever its own path.
func (p Position) Following(leader Term) Position {
	p.NewPayoff, p.Steered, p.follows, p.leader = p.NewFollower, false, true, leader.position
	return p
}

// Markets are the curve that discounts, and the market of each asset.
type Markets struct {
	Rate   market.Curve
	Assets []market.Market
}

// Markets returns a copy of the simulation's.
func (s *Simulation) Markets() *Markets {
	markets := &Markets{Rate: s.Market.Rate}
	for _, a := range s.Assets() {
		markets.Assets = append(markets.Assets, a.Market)
	}
	return markets
}

// Position returns a contract as a position in the simulation's market. It has the simulation's dates, or none, and its lags.
func (s *Simulation) Position(c contract.Contract) Position {
	index := s.Index()
	if c.Index != nil {
		index = *c.Index
	}
	position := Position{
		NewPayoff: c.NewPayoff, PaidToday: c.PaidToday, Unpaid: c.Unpaid, Index: index,
		Undiscounted: c.Undiscounted, WithoutEscrow: c.WithoutEscrow, Stopped: c.Stopped,
	}
	if option, ok := c.Conditional(); ok && s.conditions() {
		position.Conditional = &option
	}
	return position
}

// Base is the scenario that every plan begins with: the simulation's own models and grid.
const Base = 0

// NewPlan returns a plan with the base scenario, and nothing in it.
func (s *Simulation) NewPlan() *Plan {
	var tracks []*track
	for i, a := range s.Assets() {
		if tracks = append(tracks, &track{asset: i, model: a.Model}); s.Basket != nil {
			tracks[i].drive.matrix = &s.Basket.Correlation
		}
	}
	return &Plan{Simulation: s, AgedGrid: s.Grid, scenarios: [][]*track{tracks}}
}

// everyAsset stands for all of them.
const everyAsset = -1

// vary adds a scenario that is another with one asset's track changed, or with every one, and returns its number.
func (p *Plan) vary(scenario, asset int, change func(*track)) int {
	tracks := slices.Clone(p.scenarios[scenario])
	for i, old := range tracks {
		if asset == i || asset == everyAsset {
			tracks[i] = new(*old)
			change(tracks[i])
		}
	}
	p.scenarios = append(p.scenarios, tracks)
	return len(p.scenarios) - 1
}

// WithModel adds a scenario in which one asset has another model.
func (p *Plan) WithModel(asset int, model sim.Dynamics) int {
	return p.vary(Base, asset, func(t *track) { t.model = model })
}

// Aged adds a scenario on the aged grid.
func (p *Plan) Aged() int { return p.vary(Base, everyAsset, func(t *track) { t.aged = true }) }

// WithCorrelation adds a scenario of a basket with another matrix.
func (p *Plan) WithCorrelation(matrix correlation.Matrix) int {
	return p.vary(Base, everyAsset, func(t *track) { t.drive.matrix = &matrix })
}

// WithCorrelationBump adds a scenario that is another with one correlation changed. The bumper is of that scenario's matrix.
func (p *Plan) WithCorrelationBump(scenario int, bumper *correlation.Bumper, i, j int, change float64) int {
	return p.vary(scenario, j, func(t *track) { t.drive.bumper, t.drive.other, t.drive.change = bumper, i, change })
}

// Hold adds a position to a scenario, and returns the term for its present value.
func (p *Plan) Hold(scenario int, position Position) Term {
	p.positions = append(p.positions, held{position, scenario})
	return Term{len(p.positions) - 1, 1}
}

// AddOutput adds the sum of an offset and some terms as the next output.
func (p *Plan) AddOutput(offset float64, terms ...Term) {
	p.outputs = append(p.outputs, Output{terms, offset})
}

// Times returns the term with another weight.
func (t Term) Times(weight float64) Term { return Term{t.position, weight} }

// tracks returns those of the scenarios that have positions, each once.
func (p *Plan) tracks() (all []*track) {
	listed := map[*track]bool{}
	for _, position := range p.positions {
		for _, t := range p.scenarios[position.scenario] {
			if !listed[t] {
				all, listed[t] = append(all, t), true
			}
		}
	}
	return all
}

func (p *Plan) gridOf(t *track) *sim.Grid {
	if t.aged {
		return p.AgedGrid
	}
	return p.Simulation.Grid
}
