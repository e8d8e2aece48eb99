package pricer

import (
	"errors"

	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/analytic"
	"github.com/pathwise/pathwise/sim"
)

func init() {
	gradient.Exact = func(m, model, product any, byNodes []float64) error {
		c, err := oneAsset(m.(market.Market), model.(sim.Model)).contract(product.(Product))
		if errors.Is(err, errExpiresToday) {
			return nil
		}
		if err != nil {
			return err
		}
		return analytic.ByNodes(m.(market.Market), model.(sim.Model), c, byNodes)
	}
}
