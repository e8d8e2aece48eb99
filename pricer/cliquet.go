package pricer

import (
	"cmp"
	"embed"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Cliquet pays at maturity Notional times the sum of the spot's returns from each
// fixing to the next, S(i)/S(i-1) - 1. Each return is held between the local floor and
// cap, and the sum between the global ones. Without a floor the price may be negative.
type Cliquet struct {
	Maturity float64
	Fixings  int       // equally spaced dates to come, the last at maturity
	Dates    []float64 // own dates to come instead of Fixings, in years from today
	Notional float64   // zero takes 1

	LocalFloor, LocalCap   *float64 // nil is none; new(0.05) is 5%
	GlobalFloor, GlobalCap *float64

	Reset   float64 // the spot at the last fixing; zero takes today's
	Accrued float64 // the sum of the returns up to it, each after its local floor and cap
}

func (q Cliquet) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "cliquet", Maturity: q.Maturity, Smooth: true, FixesToday: q.Reset == 0}
	dates, err := contract.FixingDates(q.Maturity, q.Fixings, q.Dates, q.Reset > 0 || q.Accrued != 0)
	local, localErr := newCollar("local", q.LocalFloor, q.LocalCap)
	global, globalErr := newCollar("global", q.GlobalFloor, q.GlobalCap)
	err = cmp.Or(contract.CheckOption(market.Call, 0, q.Maturity), err, localErr, globalErr, u.NeedReturns(),
		contract.CheckLevel("notional", q.Notional), contract.CheckLevel("reset", q.Reset), checkReturn("accrued", q.Accrued))
	if err != nil {
		return c, err
	}
	c.Dates, c.Unbounded = dates, len(dates) > 0 && !local.capped && !global.capped
	if len(dates) == 0 {
		c.Decided = contract.Always
	}
	c.Signed = global.hold(q.Accrued+float64(float64(len(dates))*local.hold(-1))) < 0
	c.NewPayoff = contract.Copies(ratchet{local: local, global: global, notional: cmp.Or(q.Notional, 1), begun: q.Reset > 0, reset: q.Reset, sum: q.Accrued})
	return c, nil
}

func checkReturn(name string, x float64) error {
	if !(math.Abs(x) <= contract.MaxLevel) {
		return fmt.Errorf("%s is %v, must be in [%v, %v]", name, x, -contract.MaxLevel, contract.MaxLevel)
	}
	return nil
}

//go:embed cliquet.go
var cliquetSource embed.FS

var cliquetEntry = entry{
	source: cliquetSource,
	info: ProductInfo{
		Name: "cliquet", Summary: "the sum of the returns between fixings, with floors and caps",
		Terms: []Term{
			fixingsTerm, datesTerm,
			{Name: "local_floor", Meaning: "the least that one return counts; 0.05 is 5%", Default: terms.None},
			{Name: "local_cap", Meaning: "the most that one return counts", Default: terms.None},
			{Name: "global_floor", Meaning: "the least that their sum counts", Default: terms.None},
			{Name: "global_cap", Meaning: "the most that their sum counts", Default: terms.None},
			notionalTerm,
			{Name: "reset", Meaning: "the spot at the last fixing, if that is not today's", Default: terms.None},
			{Name: "accrued", Meaning: "the sum of the returns that have counted so far", Default: "0"},
			{Name: "past", Meaning: "instead of those two, the spot at the start and at the fixings so far: 100/101/103.5", Default: terms.None},
		},
		Example: "fixings=4,local_floor=-0.05,local_cap=0.05,global_floor=0,notional=100",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		q := Cliquet{
			Maturity: maturity, Notional: t.Positive("notional"), Reset: t.Positive("reset"), Accrued: t.Number("accrued"),
			LocalFloor: t.Optional("local_floor"), LocalCap: t.Optional("local_cap"),
			GlobalFloor: t.Optional("global_floor"), GlobalCap: t.Optional("global_cap"),
		}
		d := t.Fixings(q.Reset > 0 || q.Accrued != 0 || t.Has("past"))
		q.Fixings, q.Dates = d.Count, d.Own
		q.accrue(t, t.Begun(d))
		return q
	},
}

// accrue counts the returns between the fixings that are past. The first of those is the initial one.
func (q *Cliquet) accrue(t *terms.Reader, past []terms.Time) {
	var spots []float64
	earlier := terms.Dates{Past: past}.Earlier()
	switch {
	case t.Has("past"):
		t.Exclude("past", "reset", "accrued")
		fallthrough
	case q.Reset == 0:
		spots = t.Past(past, ", unless reset and accrued are given")
	default:
		if len(earlier) > 1 {
			t.Require("accrued", earlier[1], "the sum of the returns so far")
		}
		spots = append([]float64{q.Reset}, t.Past(past[len(earlier):], "")...)
	}
	local, _ := newCollar("local", q.LocalFloor, q.LocalCap) // resolve reports an error
	for i, spot := range spots {
		if q.Reset = spot; i > 0 {
			q.Accrued += local.hold(spot/spots[i-1] - 1)
		}
	}
}

// collar is a floor and a cap, either of which may be missing.
type collar struct {
	floored, capped bool
	least, most     float64
}

func newCollar(scope string, least, most *float64) (collar, error) {
	c := collar{floored: least != nil, capped: most != nil}
	if c.floored {
		c.least = *least
	}
	if c.capped {
		c.most = *most
	}
	if c.floored && c.capped && c.most < c.least {
		return c, fmt.Errorf("%s_cap is %v, must be at least %v, the %s_floor", scope, c.most, c.least, scope)
	}
	return c, cmp.Or(checkReturn(scope+"_floor", c.least), checkReturn(scope+"_cap", c.most))
}

func (c collar) hold(x float64) float64 {
	if c.floored {
		x = max(x, c.least)
	}
	if c.capped {
		x = min(x, c.most)
	}
	return x
}

type ratchet struct {
	contract.Vanilla
	local, global collar
	notional      float64
	begun         bool
	reset         float64

	last float64 // the log return at the last fixing
	sum  float64
}

func (r *ratchet) Start(today payoff.Point) {
	if r.begun {
		r.last = math.Log(r.reset / today.Spot)
	}
}

func (r *ratchet) Observe(p payoff.Point) float64 {
	change := math.Expm1(p.LogReturn - r.last)
	if r.last < worthless {
		change = 0
	}
	r.last, r.sum = p.LogReturn, r.sum+r.local.hold(change)
	return 0
}

func (r *ratchet) Value(payoff.Point) float64 { return r.notional * r.global.hold(r.sum) }
