package pricer

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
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

	// Continuous takes the average over all times from Start to the maturity, instead of fixings.
	Continuous bool
	Start      float64 // in years from today; negative for an option under way
	Running    float64 // the average from such a Start until today
}

func (a Asian) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "asian", Maturity: a.Maturity, Smooth: true}
	dates, past, weight, err := a.fixings(u.Market)
	if a.Geometric {
		err = cmp.Or(err, u.NeedReturns())
	}
	err = cmp.Or(u.CheckOption(a.Type, a.Strike, a.Maturity), err, contract.CheckFloating(a.Floating, a.Strike))
	if err != nil {
		return c, err
	}
	f := average{Vanilla: contract.NewVanilla(a.Type, a.Strike), geometric: a.Geometric, floating: a.Floating, mantissa: 1, weight: weight}
	for _, fixing := range past {
		mantissa, exponent := math.Frexp(f.mantissa * fixing)
		f.sum, f.mantissa, f.exponent = f.sum+float64(weight*fixing), mantissa, f.exponent+float64(exponent)
	}
	f.past = float64(weight * float64(len(past)))
	f.fixings, f.weighted = f.past+float64(len(dates)), weight != 1
	c.Dates, c.NewPayoff, c.Unbounded = dates, contract.Copies(f), a.Floating || a.Type == market.Call && len(dates) > 0

	if len(dates) == 0 && !a.Floating {
		c.Decided = contract.Always
	}

	// What the fixings to come must average for the option to end at the money.
	strike := a.Strike
	switch {
	case a.Floating && len(dates) == 0 && !a.Geometric:
		strike = f.sum / f.past
	case !a.Floating && !a.Geometric && len(past) > 0 && len(dates) > 0:
		strike = min(max((float64(f.fixings*a.Strike)-f.sum)/float64(len(dates)), 0), contract.MaxLevel)
	}
	c.Strikes, c.OptionStrike = contract.Levels(strike), strike
	if a.Geometric {
		c.ClosedForm = &contract.ClosedForm{Type: a.Type, Strike: a.Strike, GeometricMean: true, Floating: a.Floating, Past: past, PastWeight: weight}
	} else if len(dates) > 1 && a.Maturity > 0 && !u.Spread && (a.Floating || strike > 0 || a.Type == market.Call) {
		// With one date the geometric option would be the trade itself, and a put struck at zero never pays.
		// With cash dividends it is on the rest of the spot.
		for i := 0; i < len(dates) && strike > 0; i++ {
			strike = max(strike-contract.Portable(u.Escrow(dates[i]))/float64(len(dates)), 0)
		}
		geometric, err := Asian{Type: a.Type, Strike: strike, Maturity: a.Maturity, Dates: dates, Geometric: true, Floating: a.Floating}.resolve(u)
		geometric.WithoutEscrow, c.GeometricControl = true, &geometric
		return c, err
	}
	return c, nil
}

// fixings returns the dates to come, the spots so far, and how many dates each of those counts for.
func (a Asian) fixings(m market.Market) (dates, past []float64, weight float64, err error) {
	if !a.Continuous {
		if a.Start != 0 || a.Running != 0 {
			return nil, nil, 0, errors.New("start and running must be left out unless the average is continuous")
		}
		dates, err = contract.FixingDates(a.Maturity, a.Fixings, a.Dates, len(a.Past) > 0)
		return dates, a.Past, 1, cmp.Or(err, contract.CheckList("past", a.Past, contract.MaxDates, contract.CheckPositive))
	}
	switch from := max(a.Start, 0); {
	case a.Fixings != 0 || len(a.Dates)+len(a.Past) > 0:
		err = errors.New("fixings, dates and past must be left out of a continuous average")
	case !(a.Start >= -contract.MaxMaturity && a.Start <= a.Maturity):
		err = fmt.Errorf("start is %v, must be in [%d, %v], the maturity", a.Start, -contract.MaxMaturity, a.Maturity)
	case a.Start >= 0 && a.Running != 0:
		err = fmt.Errorf("running is %v, must be left out unless start is past", a.Running)
	case a.Start >= 0:
		return quadrature(m, from, a.Maturity), nil, 1, nil
	case a.Maturity == 0:
		return nil, []float64{a.Running}, 1, contract.CheckPositive("running", a.Running)
	default:
		dates = quadrature(m, 0, a.Maturity)
		return dates, []float64{a.Running}, float64(len(dates)) * -a.Start / a.Maturity, contract.CheckPositive("running", a.Running)
	}
	return nil, nil, 0, err
}

// quadrature returns times whose plain average stands for that over a span. Each panel has two, a sixth of
// it from its ends, which gives the integral of a Brownian motion its exact variance. The drop of
// a dividend within a panel is misplaced by up to a third of it, so dividends take more panels.
func quadrature(m market.Market, from, to float64) (dates []float64) {
	panels := 64
	if slices.ContainsFunc(m.Dividends, func(d market.Dividend) bool { return d.Time > from && d.Time < to }) {
		panels = 256
	}
	panels = min(panels, int((to-from)/(12*contract.Shortest)))
	if panels <= 0 {
		return []float64{to}
	}
	for i := range panels {
		for _, sixths := range []int{6*i + 1, 6*i + 5} {
			dates = append(dates, from+float64((to-from)*float64(sixths))/float64(6*panels))
		}
	}
	return dates
}

//go:embed asian.go
var asianSource embed.FS

var asianEntry = entry{
	source: asianSource,
	info: ProductInfo{
		Name: "asian", Summary: "a call or put on the average spot, or struck at it",
		Terms: []Term{
			typeTerm, fixedStrikeTerm,
			{Name: "fixings", Meaning: fixingsTerm.Meaning + "; or continuous"},
			datesTerm,
			{Name: "average", Meaning: "arithmetic or geometric", Default: "arithmetic"},
			{Name: "floating", Meaning: "true if the average is the strike", Default: "false"},
			{Name: "past", Meaning: "the spot at the fixings so far: 101/103.5; then fixings may be 0", Default: terms.None},
			{Name: "running", Meaning: "instead of past, the average so far", Default: terms.None},
			{Name: "observed", Meaning: "how many fixings that average holds, if the schedule does not say", Default: terms.None},
		},
		Example: "type=call,strike=100,fixings=12",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		a := Asian{Type: t.OptionType(), Maturity: maturity, Geometric: t.Choice("average", "arithmetic", "geometric") == 1}
		a.readFixings(t)
		a.Floating, a.Strike = t.FloatingOrStrike()
		return a
	},
}

func (a *Asian) readFixings(t *terms.Reader) {
	rule := terms.Rule{Count: "fixings", List: "dates", Least: 1, Most: contract.MaxDates, Continuous: true, Event: "fixing"}
	if t.Has("past") || t.Has("running") {
		rule.Least = 0
	}
	d, running := t.Schedule(rule), t.Positive("running")
	a.Fixings, a.Dates = d.Count, d.Own
	switch observed := len(d.Earlier()); {
	case d.Continuous:
		t.Exclude("a continuous average", "past", "observed")
		t.Require("running", t.Start, "the average since then")
		a.Continuous, a.Start, a.Running = true, t.Start.Years, running
	case running == 0:
		if a.Past = t.Past(d.Past, ", unless running gives their average"); t.Has("observed") {
			t.Text("running") // which must then be given
		}
	default:
		t.Exclude("running", "past")
		if t.Has("observed") || observed == 0 {
			most := contract.MaxDates
			if observed > 0 {
				most = len(d.Past)
			}
			observed = t.Whole("observed", "", max(observed, 1), most)
		}
		// So many equal fixings have the same average, of either kind.
		a.Past = slices.Repeat([]float64{running}, observed)
		if earlier := len(d.Earlier()); earlier < len(d.Past) && (earlier == 0 || observed == earlier) {
			a.Past = append(a.Past, t.Spot())
		}
	}
}

type average struct {
	contract.Vanilla
	fixings, past                 float64 // how many in all, and so far
	mantissa, exponent            float64 // of the past fixings' product, which might overflow
	weight                        float64 // of each past fixing, if weighted
	geometric, floating, weighted bool

	today float64 // the spot
	sum   float64 // of spots, or of log returns
}

func (a *average) Start(p payoff.Point) {
	a.today = p.Spot
	if a.geometric && a.weighted {
		a.sum = a.weight*(math.Log(a.mantissa)+a.exponent*math.Ln2) - a.past*math.Log(p.Spot)
	} else if a.geometric {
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
