package greeks

import (
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// input is something by which a price is differentiated once.
type input struct {
	store func(*Greeks, Greek)

	offsets
	// bump returns the terms of the change that one side's offset brings. It is nil if the input changes nothing.
	bump       func(*side) []engine.Term
	movesJumps bool    // whether that may change the number of jumps
	spotMove   float64 // about how far it moves the spot at maturity
	parts      bool    // whether it sends a few paths far from their old selves, whose dates of exercise they cannot then keep
	paths      float64 // how many of one asset it takes

	nudge   engine.Nudge // without a step where the pathwise derivative is known to be unsound
	bend    float64      // the share of the derivative that the step's own size may add to it
	doubted bool         // whether a pilot run must show that it is sound
	doubt   float64      // what that has left open
	swept   bool         // whether the adjoint takes it

	carry bool // whether it is a rate or a dividend
	rate  bool // whether it is the rate, or a node of its curve
	spot  bool // whether it is a spot, whose bumps otherwise come with gamma's
	probe bool // whether it only serves the pilot run
}

func (in *input) bumped() bool { return in.bump != nil && !in.swept }

// offsets are the two changes of an input: as a rule, up and down alike.
type offsets [Sides]float64

func both(h float64) offsets { return offsets{h, -h} }

// side is one of the plans, while the bumps are added to it.
type side struct {
	*engine.Plan
	index int
	trade engine.Position
	base  engine.Term

	nodes  []engine.Term // of the changes that the rate's nodes have brought so far
	shrunk *origin       // of the bumps of correlations, once it is needed
	err    error
}

// origin is the trade in a scenario from which bumps start.
type origin struct {
	scenario int
	value    engine.Term
}

// change returns the terms of what a position in a scenario is worth more than the trade.
func (s *side) change(scenario int, bumped engine.Position) []engine.Term {
	return []engine.Term{s.Hold(scenario, bumped), s.base.Times(-1)}
}

// changeIn is change for the trade in other markets.
func (s *side) changeIn(markets *engine.Markets) []engine.Term {
	bumped := s.trade
	bumped.Markets = markets
	return s.change(engine.Base, bumped)
}
