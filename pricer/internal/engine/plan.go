package engine

import (
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

// Plan says what the lanes of a simulation compute. A plain price has one scenario, one position
// and one output. Controls and books add positions, and Greeks add positions and scenarios.
type Plan struct {
	Simulation *Simulation
	// AgedGrid is the time line of aged scenarios. It has as many steps as the simulation's.
	AgedGrid *sim.Grid

	scenarios []scenario
	outputs   []Output
	records   bool // whether each date also gives the spot and the variance

	// Compiling sets these.
	observations []int          // with Sobol sampling, the steps after which the spot is observed
	needs        needs          // the random numbers of the most demanding scenario
	batch        *kernels.Batch // without lanes; nil if the plan is split
	parts        []*Plan        // of a plan that is too large for one kernel
}

// scenario is a model whose path runs on the lane's random numbers, and the positions on that path.
type scenario struct {
	model     sim.Dynamics
	aged      bool
	positions []Position
}

// Position is a payoff in a market.
type Position struct {
	NewPayoff     func() contract.Payoff
	PaidToday     func(spot float64) float64 // may be nil
	Unpaid        []contract.Sum
	Spot          float64 // today's
	RateShift     float64
	Undiscounted  bool
	WithoutEscrow bool
}

// Position returns a contract as a position in the simulation's market. It has the simulation's dates, or none, and its lags.
func (s *Simulation) Position(c contract.Contract) Position {
	return Position{NewPayoff: c.NewPayoff, PaidToday: c.PaidToday, Unpaid: c.Unpaid, Spot: s.Market.Spot, Undiscounted: c.Undiscounted, WithoutEscrow: c.WithoutEscrow}
}

// Base is the scenario that every plan begins with: the simulation's own model and grid.
const Base = 0

// NewPlan returns a plan with the base scenario, and nothing in it.
func (s *Simulation) NewPlan() *Plan {
	return &Plan{Simulation: s, AgedGrid: s.Grid, scenarios: []scenario{{model: s.Model}}}
}

// AddScenario adds a path of a model, on the simulation's grid or on the aged one, and returns its number.
func (p *Plan) AddScenario(model sim.Dynamics, aged bool) int {
	p.scenarios = append(p.scenarios, scenario{model: model, aged: aged})
	return len(p.scenarios) - 1
}

// Hold adds a position to a scenario, and returns the term for its present value.
func (p *Plan) Hold(scenario int, position Position) Term {
	positions := &p.scenarios[scenario].positions
	*positions = append(*positions, position)
	return Term{scenario, len(*positions) - 1, 1}
}

// AddOutput adds the sum of an offset and some terms as the next output.
func (p *Plan) AddOutput(offset float64, terms ...Term) {
	p.outputs = append(p.outputs, Output{terms, offset})
}

// Times returns the term with another weight.
func (t Term) Times(weight float64) Term { return Term{t.scenario, t.position, weight} }

func (p *Plan) gridOf(s scenario) *sim.Grid {
	if s.aged {
		return p.AgedGrid
	}
	return p.Simulation.Grid
}
