package hedge

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

// Everything here is discounted to today. A share with the dividends that it has
// earned is then worth a multiple of the level M = e^X, and a certain amount for
// its cash dividends, paid or not. Cash is constant too, so a self-financed hedge
// gains the sum of its positions times the changes in their discounted prices.
// Strikes and forwards are without the cash dividends that follow the maturity.

// A leg is the trade or a hedge option.
type leg struct {
	sign          float64
	size          float64 // the discounted strike
	forward, x    float64 // today's forward over the strike, and its logarithm
	world, hedger *table  // the first is nil for the trade, which is not sold again
}

func newLeg(m market.Market, o pricer.European) leg {
	f := escrow.At(m, o.Maturity)
	strike := o.Strike - f.Escrow
	forward := f.Risky() / strike
	return leg{sign: o.Type.Sign(), size: m.Discount(o.Maturity) * strike, forward: forward, x: math.Log(forward)}
}

func (l *leg) payoff(level float64) float64 { return l.size * max(l.sign*(l.forward*level-1), 0) }

// maxLegs counts the trade and two hedge options.
const maxLegs = 3

// A desk runs all strategies, on one schedule, along a path.
type desk struct {
	*setup
	days []day // from today to the trade's maturity
}

type day struct {
	time          float64
	escrow        float64        // the value of the cash dividends to come
	toLevel       float64        // turns the rest of a simulated spot into M, with the drift
	certain       float64        // the escrow, in units of M
	world, hedger [maxLegs]*page // nil where there is nothing to look up
}

func (s *setup) desk(rebalances int) *desk {
	d := &desk{s, make([]day, rebalances+1)}
	for i := range d.days {
		t := s.trade.Maturity * (float64(i) / float64(rebalances))
		f := escrow.At(s.market, t)
		d.days[i] = day{time: t, escrow: f.Escrow, toLevel: math.Exp(s.Drift*t) / f.Risky(), certain: f.Escrow / f.Risky()}
		for k, l := range s.legs {
			if i < rebalances {
				d.days[i].hedger[k] = l.hedger.page(t)
			}
			switch {
			case l.world == nil || t >= l.world.maturity:
			case l.world == l.hedger && i < rebalances:
				d.days[i].world[k] = d.days[i].hedger[k]
			default:
				d.days[i].world[k] = l.world.page(t)
			}
		}
	}
	return d
}

// minLevel stands for a spot that has been absorbed at zero.
const minLevel = 1e-100

// at returns the level on day i of a path, and the world's and the hedger's states.
func (d *desk) at(path pricer.Path, i int) (level, world, hedger float64) {
	level = 1
	if i > 0 {
		level = max((path.Spot[i-1]-d.days[i].escrow)*d.days[i].toLevel, minLevel)
	}
	state := func(v *facts.View) float64 {
		switch {
		case v == nil:
			return 0
		case i > 0 && v.State != nil:
			return v.State(d.days[i].time, path.Variance[i-1])
		case v.Revealed && d.world != nil && d.world.Revealed:
			return v.State(d.days[1].time, path.Variance[0])
		}
		return v.Today
	}
	if hedger = state(d.hedger); d.world == d.hedger {
		return level, hedger, hedger
	}
	return level, state(d.world), hedger
}

// account is one strategy on one path. Place 0 is the spot, in units of M, and the others are the hedge options.
type account struct {
	held         [maxLegs]float64
	gains, costs float64
}

// run hedges one path, and leaves each strategy's result in its account.
func (d *desk) run(ctx context.Context, path pricer.Path, accounts []account) error {
	clear(accounts)
	var before, prices [maxLegs]float64
	var quotes [maxLegs]quote
	fees := [maxLegs]float64{d.SpotCost, d.OptionCost, d.OptionCost}
	for i := range d.days {
		day, last := &d.days[i], i == len(d.days)-1
		level, worldState, hedgerState := d.at(path, i)
		if !(level <= math.MaxFloat64 && worldState >= 0 && hedgerState >= 0 && worldState+hedgerState <= math.MaxFloat64) {
			return errOverflow
		}
		logLevel := math.Log(level)
		prices[0] = level
		for k := range d.legs {
			l := &d.legs[k]
			var err error
			if !last {
				if quotes[k], err = day.hedger[k].quote(ctx, l.sign, l.forward*level, l.x+logLevel, hedgerState); err != nil {
					return err
				}
			}
			switch traded := quotes[k]; {
			case k == 0:
			case day.world[k] == nil:
				prices[k], fees[k] = l.payoff(level), 0 // it expires with the trade
			default:
				if day.world[k] != day.hedger[k] {
					if traded, err = day.world[k].quote(ctx, l.sign, l.forward*level, l.x+logLevel, worldState); err != nil {
						return err
					}
				}
				prices[k] = l.size * traded.price
			}
		}
		values := prices // on which costs are paid
		values[0] += day.certain
		for s, strategy := range d.Strategies {
			var wanted [maxLegs]float64
			if !last {
				wanted = d.positions(strategy, day, &quotes, level, hedgerState)
			}
			a := &accounts[s]
			for k := range d.legs {
				a.gains += a.held[k] * (prices[k] - before[k])
				a.costs += fees[k] * math.Abs(wanted[k]-a.held[k]) * values[k]
			}
			if a.held = wanted; last {
				a.gains += d.premium - d.legs[0].payoff(level)
			}
		}
		before = prices
	}
	return nil
}

// positions returns what a strategy holds against one option sold.
func (d *desk) positions(strategy Strategy, day *day, q *[maxLegs]quote, level, state float64) (held [maxLegs]float64) {
	if strategy != Delta {
		// Black's vega and gamma at the money are φ(0) a/(2√w) and φ(0)/√w.
		p := day.hedger[1]
		unit := math.Sqrt(2 * math.Pi * (p.a*state + p.b))
		scaled := func(q quote) exposure { return exposure{q.vega * 2 * unit / max(p.a, 1e-100), q.gamma * unit} }
		if strategy == DeltaSigma {
			held[1] = matchVega(scaled(q[0]).vega, scaled(q[1]).vega)
		} else {
			held[1], held[2] = matchBoth(scaled(q[0]), scaled(q[1]), scaled(q[2]))
		}
	}
	size := d.legs[0].size
	held[0] = size * (q[0].delta - held[1]*q[1].delta - held[2]*q[2].delta) / level
	for k := 1; k < len(d.legs); k++ {
		held[k] *= size / d.legs[k].size
	}
	return held
}

// miss returns the largest error of a tabulated price, over its strike, on a few days of a path.
func (d *desk) miss(ctx context.Context, path pricer.Path) (worst float64, err error) {
	n := len(d.days) - 1
	for _, i := range []int{n / 3, n * 4 / 5, n - 1} {
		level, worldState, hedgerState := d.at(path, i)
		for k, l := range d.legs {
			pages, states := []*page{d.days[i].hedger[k]}, []float64{hedgerState, worldState}
			if p := d.days[i].world[k]; p != nil && p != pages[0] {
				pages = append(pages, p)
			}
			for j, p := range pages {
				miss, err := p.miss(ctx, l.x+math.Log(level), states[j])
				if err != nil {
					return 0, err
				}
				worst = max(worst, miss)
			}
		}
	}
	return worst, nil
}
