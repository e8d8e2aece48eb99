package pricer

import (
	"cmp"
	"math"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/payoff"
)

// Asian is an option on the average A of the spot at its fixings, past and to
// come; today's spot is not among them. A call pays max(A - Strike, 0), or with
// a floating strike max(S - A, 0), where S is the spot at maturity.
type Asian struct {
	Type      market.OptionType
	Strike    float64 // must be zero if Floating
	Maturity  float64
	Fixings   int  // equally spaced dates to come, the last at maturity
	Geometric bool // the average is geometric, not arithmetic
	Floating  bool // the average is the strike

	Dates []float64 // own dates to come instead of Fixings, in years from today
	Past  []float64 // the spot at the fixings so far; with some, none need be to come
}

func (a Asian) contract() (contract, error) {
	c := contract{name: "asian", maturity: a.Maturity, smooth: true}
	dates, err := fixingDates(a.Maturity, a.Fixings, a.Dates, len(a.Past) > 0)
	err = cmp.Or(checkOption(a.Type, a.Strike, a.Maturity), err, checkFloating(a.Floating, a.Strike), checkList("past", a.Past, maxDates, checkPositive))
	if err != nil {
		return c, err
	}
	f := &average{
		vanilla: vanilla{a.Type.Sign(), a.Strike}, geometric: a.Geometric, floating: a.Floating,
		fixings: float64(len(a.Past) + len(dates)), past: float64(len(a.Past)), mantissa: 1,
	}
	for _, fixing := range a.Past {
		mantissa, exponent := math.Frexp(f.mantissa * fixing)
		f.sum, f.mantissa, f.exponent = f.sum+fixing, mantissa, f.exponent+float64(exponent)
	}
	c.dates, c.formula, c.unbounded = dates, f, a.Floating || a.Type == market.Call && len(dates) > 0

	if len(dates) == 0 && !a.Floating {
		c.decided = always
	}

	// What the fixings to come must average for the option to end at the money.
	strike := a.Strike
	switch {
	case a.Floating && len(dates) == 0 && !a.Geometric:
		strike = f.sum / f.past
	case !a.Floating && !a.Geometric && len(a.Past) > 0 && len(dates) > 0:
		strike = min(max((float64(f.fixings*a.Strike)-f.sum)/float64(len(dates)), 0), maxLevel)
	}
	c.strikes = levels(strike)
	// With one date the twin would be the trade itself, and a put struck at zero never pays.
	if !a.Geometric && len(dates) > 1 && (a.Floating || strike > 0 || a.Type == market.Call) {
		c.twin = Asian{Type: a.Type, Strike: strike, Maturity: a.Maturity, Fixings: a.Fixings, Dates: a.Dates, Geometric: true, Floating: a.Floating}
	}
	return c, nil
}

var asianEntry = entry{
	ProductInfo{
		Name: "asian", Summary: "a call or put on the average spot, or struck at it",
		Terms: []Term{
			typeTerm, fixedStrikeTerm, fixingsTerm, datesTerm,
			{Name: "average", Meaning: "arithmetic or geometric", Default: "arithmetic"},
			{Name: "floating", Meaning: "true if the average is the strike", Default: "false"},
			{Name: "past", Meaning: "the spot at the fixings so far: 101/103.5; then fixings may be 0", Default: none},
		},
		Example: "type=call,strike=100,fixings=12",
	},
	func(maturity float64, t *terms) Product {
		a := Asian{
			Type: t.optionType(), Maturity: maturity, Past: t.numbers("past"),
			Geometric: t.choice("average", "arithmetic", "geometric") == 1,
		}
		a.Fixings, a.Dates = t.fixings(len(a.Past) > 0)
		a.Floating, a.Strike = t.floatingOrStrike()
		return a
	},
}

type average struct {
	vanilla
	fixings, past       float64 // how many in all, and so far
	mantissa, exponent  float64 // of the past fixings' product, which might overflow
	geometric, floating bool

	today float64 // the spot
	sum   float64 // of spots, or of log returns
}

func (a *average) Start(p payoff.Point) {
	a.today = p.Spot
	if a.geometric {
		a.sum = math.Log(a.mantissa) + a.exponent*math.Ln2 - a.past*math.Log(p.Spot)
	}
}

func (a *average) Observe(p payoff.Point) float64 {
	if a.geometric {
		a.sum += p.LogReturn
	} else {
		a.sum += p.Spot
	}
	return 0
}

func (a *average) Value(end payoff.Point) float64 {
	mean := a.sum / a.fixings
	if a.geometric {
		mean = a.today * math.Exp(mean)
	}
	if a.floating {
		return a.exercise(end.Spot, mean)
	}
	return a.exercise(mean, a.strike)
}
