package hedge

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

func paying() market.Market {
	m := flat
	m.Dividends = []market.Dividend{{Time: 0.3, Cash: 4}, {Time: 0.5, Share: 0.03}, {Time: 1, Cash: 2}, {Time: 1.1, Cash: 10}}
	return m
}

func TestHedgesUnderDividendsAreFairAndConverge(t *testing.T) {
	r := run(t, Experiment{MonteCarlo: paths(2000), Strategies: []Strategy{Delta}, Rebalances: []int{16, 256}}, paying(), lognormal, call)
	fair(t, r)
	within(t, "gain from 16 times the dates", r.Outcomes[0].StdDev/r.Outcomes[1].StdDev, 3.6, 4.3)

	r = run(t, Experiment{MonteCarlo: paths(300), Rebalances: []int{64}}, paying(), heston, pricer.European{Type: market.Put, Strike: 90, Maturity: 1})
	fair(t, r)
	within(t, "gain from one option", r.Outcomes[0].StdDev/r.Outcomes[1].StdDev, 2.5, 12)
}

// This keeps the books as a desk would: in shares and cash, with each dividend credited on its day.
func TestTheHedgeReceivesTheCashDividends(t *testing.T) {
	const dates, rate, fee = 4, 0.05, 0.002
	m := flat
	m.Dividends = []market.Dividend{{Time: 0.5, Cash: 4}, {Time: 2, Cash: 10}}
	r := run(t, Experiment{MonteCarlo: paths(5), Strategies: []Strategy{Delta}, Rebalances: []int{dates}, SpotCost: fee}, m, lognormal, call)
	path := 0
	_, err := paths(5).Simulate(t.Context(), m, lognormal, []float64{0.25, 0.5, 0.75, 1}, func(p pricer.Path) error {
		cash, shares := r.Premium, 0.0
		for i, spot := range append([]float64{100}, p.Spot...) {
			now, wanted := float64(i)/dates, 0.0
			if i == 2 {
				cash += 4 * shares * math.Exp(-rate*now)
			}
			if left := 1 - now; left > 0 {
				risky := spot - 10*math.Exp(-rate*(2-now))
				if i < 2 {
					risky -= 4 * math.Exp(-rate*(0.5-now))
				}
				deviation := lognormal.Sigma * math.Sqrt(left)
				wanted = distuv.UnitNormal.CDF((math.Log(risky/(100-10*math.Exp(-rate)))+rate*left)/deviation + deviation/2)
			} else {
				cash -= max(spot-100, 0) * math.Exp(-rate)
			}
			cash -= (wanted - shares + fee*math.Abs(wanted-shares)) * spot * math.Exp(-rate*now)
			shares = wanted
		}
		within(t, "profit", r.Outcomes[0].Profits[path], cash-1e-6, cash+1e-6)
		path++
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAStrikeBelowTheDividendsIsRefused(t *testing.T) {
	err := Experiment{}.Check(paying(), lognormal, pricer.European{Strike: 9, Maturity: 1})
	if err == nil || !strings.Contains(err.Error(), "strike is 9, must be above 9.95") {
		t.Errorf("got %v, want a refusal", err)
	}
}
