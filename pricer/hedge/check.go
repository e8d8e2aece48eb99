package hedge

import (
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Check returns the error that [Experiment.Run] has for its inputs, if any. It simulates nothing.
func (e Experiment) Check(m market.Market, world sim.Model, trade pricer.European) error {
	_, err := newSetup(e, m, world, trade)
	return err
}
