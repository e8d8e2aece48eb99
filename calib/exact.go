package calib

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// tinyPrice is the least price, over the forward, from which a volatility is read.
const tinyPrice = 1e-280

// miss is a model's value for one quote.
type miss struct {
	vol   float64 // less the market's
	price float64 // out of the money, undiscounted, over the forward
	vague bool    // the model's price does not determine a volatility
}

// inParallel does n jobs on up to GOMAXPROCS goroutines. Its error is the
// first by number, and so does not depend on their timing.
func inParallel(ctx context.Context, n int, job func(i int) error) error {
	errs := make([]error, n)
	var next atomic.Int64
	var group sync.WaitGroup
	work := func() {
		for i := int(next.Add(1) - 1); i < n && ctx.Err() == nil; i = int(next.Add(1) - 1) {
			errs[i] = job(i)
		}
	}
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
	return cmp.Or(ctx.Err(), cmp.Or(errs...))
}

func (s smile) options() vanilla.Smile {
	strikes := make([]float64, len(s.quotes))
	for i, q := range s.quotes {
		strikes[i] = q.strike
	}
	return vanilla.Smile{Maturity: s.maturity, Interest: s.interest, Strikes: strikes}
}

func (s smile) misses(model sim.Model, prices []float64) (_ []miss, err error) {
	flat, isFlat := flatVol(model, s.maturity)
	misses := make([]miss, len(prices))
	for i, q := range s.quotes {
		misses[i] = miss{vol: flat - q.vol, price: prices[i]}
		if !isFlat {
			if misses[i].vol, misses[i].vague, err = q.volMiss(s.maturity, prices[i]); err != nil {
				return nil, err
			}
		}
	}
	return misses, nil
}

// flatVol returns the volatility of a model without a smile, which is known
// even at strikes where its price underflows.
func flatVol(model sim.Model, maturity float64) (vol float64, ok bool) {
	split, ok := model.(sim.JumpDiffusion)
	if !ok {
		return 0, false
	}
	parts := split.Split(maturity)
	normal, ok := parts.Diffusion.(sim.BlackScholes)
	return normal.Sigma, ok && parts.Jumps == 0
}

// volMiss returns the implied volatility of a model's price less the market's.
// A price that rounds to zero or to its upper bound only bounds the volatility,
// and then the miss is the least that it can be.
func (q target) volMiss(maturity, price float64) (by float64, vague bool, err error) {
	readable := max(tinyPrice, min(price, min(1, q.strike)*(1-1e-14)))
	vol, err := market.ImpliedVol(q.outOfMoney(), 1, q.strike, maturity, readable)
	switch {
	case price < readable:
		return min(vol-q.vol, 0), true, err
	case price > readable:
		return max(vol-q.vol, 0), true, err
	}
	return vol - q.vol, false, err
}
