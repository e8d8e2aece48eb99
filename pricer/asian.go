package pricer

import (
	"cmp"
	"embed"
	"math"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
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

func (a Asian) resolve(m market.Market) (contract.Contract, error) {
	c := contract.Contract{Name: "asian", Maturity: a.Maturity, Smooth: true}
	dates, err := contract.FixingDates(a.Maturity, a.Fixings, a.Dates, len(a.Past) > 0)
	err = cmp.Or(contract.CheckOption(a.Type, a.Strike, a.Maturity), err, contract.CheckFloating(a.Floating, a.Strike), contract.CheckList("past", a.Past, contract.MaxDates, contract.CheckPositive))
	if err != nil {
		return c, err
	}
	f := average{
		Vanilla: contract.NewVanilla(a.Type, a.Strike), geometric: a.Geometric, floating: a.Floating,
		fixings: float64(len(a.Past) + len(dates)), past: float64(len(a.Past)), mantissa: 1,
	}
	for _, fixing := range a.Past {
		mantissa, exponent := math.Frexp(f.mantissa * fixing)
		f.sum, f.mantissa, f.exponent = f.sum+fixing, mantissa, f.exponent+float64(exponent)
	}
	c.Dates, c.NewPayoff, c.Unbounded = dates, contract.Copies(f), a.Floating || a.Type == market.Call && len(dates) > 0

	if len(dates) == 0 && !a.Floating {
		c.Decided = contract.Always
	}

	// What the fixings to come must average for the option to end at the money.
	strike := a.Strike
	switch {
	case a.Floating && len(dates) == 0 && !a.Geometric:
		strike = f.sum / f.past
	case !a.Floating && !a.Geometric && len(a.Past) > 0 && len(dates) > 0:
		strike = min(max((float64(f.fixings*a.Strike)-f.sum)/float64(len(dates)), 0), contract.MaxLevel)
	}
	c.Strikes, c.OptionStrike = contract.Levels(strike), strike
	if a.Geometric {
		c.ClosedForm = &contract.ClosedForm{Type: a.Type, Strike: a.Strike, GeometricMean: true, Floating: a.Floating, Past: a.Past}
	} else if len(dates) > 1 && (a.Floating || strike > 0 || a.Type == market.Call) {
		// With one date the geometric option would be the trade itself, and a put struck at zero never pays.
		// With cash dividends it is on the rest of the spot.
		for i := 0; i < len(dates) && strike > 0; i++ {
			strike = max(strike-engine.Portable(m.Escrow(dates[i]))/float64(len(dates)), 0)
		}
		geometric, err := Asian{Type: a.Type, Strike: strike, Maturity: a.Maturity, Fixings: a.Fixings, Dates: a.Dates, Geometric: true, Floating: a.Floating}.resolve(m)
		geometric.WithoutEscrow, c.GeometricControl = true, &geometric
		return c, err
	}
	return c, nil
}

//go:embed asian.go
var asianSource embed.FS

var asianEntry = entry{
	source: asianSource,
	info: ProductInfo{
		Name: "asian", Summary: "a call or put on the average spot, or struck at it",
		Terms: []Term{
			typeTerm, fixedStrikeTerm, fixingsTerm, datesTerm,
			{Name: "average", Meaning: "arithmetic or geometric", Default: "arithmetic"},
			{Name: "floating", Meaning: "true if the average is the strike", Default: "false"},
			{Name: "past", Meaning: "the spot at the fixings so far: 101/103.5; then fixings may be 0", Default: terms.None},
		},
		Example: "type=call,strike=100,fixings=12",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		a := Asian{
			Type: t.OptionType(), Maturity: maturity, Past: t.Numbers("past"),
			Geometric: t.Choice("average", "arithmetic", "geometric") == 1,
		}
		a.Fixings, a.Dates = t.Fixings(len(a.Past) > 0)
		a.Floating, a.Strike = t.FloatingOrStrike()
		return a
	},
}

type average struct {
	contract.Vanilla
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
		return a.Intrinsic(end.Spot, mean)
	}
	return a.Intrinsic(mean, a.Strike)
}
