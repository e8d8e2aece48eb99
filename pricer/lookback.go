package pricer

import (
	"cmp"
	"embed"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Lookback is an option on the highest or lowest spot, today's included. A call
// pays max(highest - Strike, 0) and a put max(Strike - lowest, 0). With a
// floating strike, a call pays max(S - lowest, 0) and a put max(highest - S, 0).
type Lookback struct {
	Type       market.OptionType
	Strike     float64 // must be zero if Floating
	Maturity   float64
	Floating   bool // the extreme is the strike
	Monitoring int  // equally spaced dates, the last at maturity; zero without Dates is continuous

	Dates   []float64 // own monitoring dates, in years from today
	Extreme float64   // the highest or lowest spot before today, whichever the payoff uses; zero is none
}

func (l Lookback) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "lookback", Maturity: l.Maturity, Smooth: true, FixesToday: true}
	dates, err := contract.NamedSchedule(l.Maturity, "monitoring", l.Monitoring, 0, l.Dates)
	err = cmp.Or(u.CheckOption(l.Type, l.Strike, l.Maturity), err, contract.CheckFloating(l.Floating, l.Strike), contract.CheckLevel("extreme", l.Extreme))
	if err != nil {
		return c, err
	}
	e := extreme{Vanilla: contract.NewVanilla(l.Type, l.Strike), floating: l.Floating, side: l.Type.Sign(), begun: l.Extreme > 0, before: l.Extreme}
	if l.Floating {
		e.side = -e.side
	}
	c.Dates, c.Continuous, c.DrawsExtreme = dates, len(dates) == 0, len(dates) == 0
	c.Unbounded, c.NewPayoff = l.Floating || l.Type == market.Call, contract.Copies(e)

	// The payoff starts to follow the spot beyond both the strike and the extreme so far.
	beyond := l.Strike
	if e.begun && (l.Floating || e.side*(l.Extreme-l.Strike) > 0) {
		beyond = l.Extreme
	}
	c.OptionStrike = beyond
	c.Kinks, c.Strikes = contract.Levels(beyond), contract.Levels(beyond)
	return c, nil
}

//go:embed lookback.go
var lookbackSource embed.FS

var lookbackEntry = entry{
	source: lookbackSource,
	info: ProductInfo{
		Name: "lookback", Summary: "a call or put on the highest or lowest spot, or struck at it",
		Terms: []Term{
			typeTerm, fixedStrikeTerm,
			{Name: "floating", Meaning: "true if the extreme is the strike", Default: "false"},
			monitoringTerm, datesTerm,
			{Name: "extreme", Meaning: "the highest or lowest spot before today, whichever the payoff uses", Default: terms.None},
		},
		Example: "type=call,strike=100,monitoring=continuous",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		l := Lookback{Type: t.OptionType(), Maturity: maturity, Extreme: t.Positive("extreme")}
		d := t.Monitoring()
		if past := t.Begun(d); len(past) > 0 {
			t.Require("extreme", past[0], "the highest or lowest spot so far")
		}
		if l.Monitoring, l.Dates = d.Count, d.Own; len(d.Past) > 0 && len(d.Own) == 0 && maturity > 0 {
			t.Fail("dates ends with %v, must have one to come", d.Past[len(d.Past)-1])
		}
		l.Floating, l.Strike = t.FloatingOrStrike()
		return l
	},
}

type extreme struct {
	contract.Vanilla
	floating bool
	side     float64 // 1 follows the highest spot, and -1 the lowest
	begun    bool
	before   float64 // the extreme before today, if begun

	today    float64
	furthest float64 // the highest of side times the log return
}

func (e *extreme) Start(p payoff.Point) {
	e.today = p.Spot
	if e.begun {
		e.furthest = max(e.side*p.LogReturnAt(e.before), 0)
	}
}

func (e *extreme) Observe(p payoff.Point) float64 {
	e.furthest = max(e.furthest, e.side*p.LogReturn)
	return 0
}

func (e *extreme) Cross(l payoff.Leg) float64 {
	e.furthest = max(e.furthest, l.Furthest(e.side))
	return 0
}

func (e *extreme) Value(end payoff.Point) float64 {
	level := payoff.Point{Spot: e.today, Spread: end.Spread}.SpotAt(e.side * e.furthest)
	if e.floating {
		return e.Intrinsic(end.Spot, level)
	}
	return e.Intrinsic(level, e.Strike)
}
