package pricer

import (
	"cmp"
	"embed"
	"fmt"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// ForwardStart is a European option whose strike is set at a later time, to
// Moneyness times the spot then. It pays in currency, not as a return.
type ForwardStart struct {
	Type      market.OptionType
	Start     float64 // from today
	Moneyness float64
	Maturity  float64 // from today too

	Reset float64 // the spot at the start, if that is past; Start is then zero or less
}

func (f ForwardStart) resolve(contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "forward-start", Maturity: f.Maturity, Smooth: true, Unbounded: f.Type == market.Call || f.Start > 0}
	if err := cmp.Or(contract.CheckOption(f.Type, 0, f.Maturity), contract.CheckPositive("moneyness", f.Moneyness), contract.CheckLevel("reset", f.Reset)); err != nil {
		return c, err
	}
	if f.Reset > 0 {
		if !(f.Start <= 0) {
			return c, fmt.Errorf("start is %v, must be 0 or less, or left out, once there is a reset", f.Start)
		}
		strike := f.Moneyness * f.Reset
		c.NewPayoff, c.Strikes = contract.Copies(contract.NewVanilla(f.Type, strike)), contract.Levels(strike)
		c.IsVanilla, c.OptionStrike = true, strike
		return c, nil
	}
	if !(f.Start >= 0 && f.Start <= f.Maturity) {
		return c, fmt.Errorf("start is %v, must be in [0, %v], the maturity, unless reset gives the spot then", f.Start, f.Maturity)
	}
	if f.Start > 0 {
		c.Dates = []float64{f.Start}
	}
	c.FixesToday = f.Start == 0
	c.NewPayoff = contract.Copies(reset{contract.NewVanilla(f.Type, 0), f.Moneyness})
	return c, nil
}

//go:embed forwardstart.go
var forwardStartSource embed.FS

var forwardStartEntry = entry{
	source: forwardStartSource,
	info: ProductInfo{
		Name: "forward-start", Summary: "a call or put whose strike is set later",
		Terms: []Term{
			typeTerm,
			{Name: "start", Meaning: "when the strike is set: years from today, a date or a tenor"},
			{Name: "moneyness", Meaning: "the strike over the spot at the start", Default: "1"},
			{Name: "reset", Meaning: "the spot at the start, if that is past", Default: terms.None},
		},
		Example: "type=call,start=0.25,moneyness=1",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		f := ForwardStart{Type: t.OptionType(), Moneyness: t.Number("moneyness"), Maturity: maturity, Reset: t.Positive("reset")}
		if f.Reset == 0 || t.Has("start") {
			start := t.Time("start")
			if f.Start = start.Years; start.Date != 0 {
				t.Require("reset", start, "the spot then")
			}
			t.Record("start", false, start)
		}
		return f
	},
}

type reset struct {
	contract.Vanilla
	moneyness float64
}

func (r *reset) Start(p payoff.Point) { r.Observe(p) }

func (r *reset) Observe(p payoff.Point) float64 {
	r.Strike = r.moneyness * p.Spot
	return 0
}
