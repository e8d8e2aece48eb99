package pricer

import (
	"cmp"
	"fmt"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/payoff"
)

// Barrier is a European option that is lost (out) or gained (in) if the spot is
// at or beyond a level when it is monitored. A spot that is there today hits it today.
type Barrier struct {
	Type       market.OptionType
	Strike     float64
	Maturity   float64
	Barrier    float64
	Kind       BarrierKind
	Monitoring int       // equally spaced dates, the last at maturity; zero without Dates is continuous
	Dates      []float64 // own monitoring dates, in years from today

	// Rebate is paid instead of the option: by a knock-out at the hit, and by a knock-in at maturity.
	Rebate           float64
	RebateAtMaturity bool // a knock-out pays it at maturity too

	Hit bool // the barrier was hit before today, and a rebate at the hit has been paid
}

// BarrierKind says on which side a barrier lies and what hitting it does.
type BarrierKind int

// The kinds of barrier.
const (
	DownOut BarrierKind = iota
	DownIn
	UpOut
	UpIn
)

func (b Barrier) contract() (contract, error) {
	c := contract{name: "barrier", maturity: b.Maturity}
	if err := cmp.Or(checkOption(b.Type, b.Strike, b.Maturity), checkPositive("barrier", b.Barrier)); err != nil {
		return c, err
	}
	if b.Kind < DownOut || b.Kind > UpIn {
		return c, fmt.Errorf("kind is %d, must be DownOut, DownIn, UpOut or UpIn", b.Kind)
	}
	up := b.Kind == UpOut || b.Kind == UpIn
	k := &knock{
		vanilla: vanilla{b.Type.Sign(), b.Strike}, fence: fence{down: !up, up: up, lower: b.Barrier, upper: b.Barrier},
		in: b.Kind == DownIn || b.Kind == UpIn, hit: b.Hit, rebate: b.Rebate,
	}
	return k.complete(c, b.Monitoring, b.Dates, b.RebateAtMaturity)
}

// DoubleBarrier is a [Barrier] with a level on each side of the spot: hitting either knocks it out, or in.
type DoubleBarrier struct {
	Type         market.OptionType
	Strike       float64
	Maturity     float64
	Lower, Upper float64
	In           bool      // a hit gains the option; otherwise it loses it
	Monitoring   int       // equally spaced dates, the last at maturity; zero without Dates is continuous
	Dates        []float64 // own monitoring dates, in years from today

	// Rebate is paid instead of the option: by a knock-out at the hit, and by a knock-in at maturity.
	Rebate           float64
	RebateAtMaturity bool // a knock-out pays it at maturity too

	Hit bool // a barrier was hit before today, and a rebate at the hit has been paid
}

func (d DoubleBarrier) contract() (contract, error) {
	c := contract{name: "double-barrier", maturity: d.Maturity}
	if err := cmp.Or(checkOption(d.Type, d.Strike, d.Maturity), checkPositive("lower", d.Lower), checkPositive("upper", d.Upper)); err != nil {
		return c, err
	}
	if d.Upper <= d.Lower {
		return c, fmt.Errorf("upper is %v, must be above %v, the lower barrier", d.Upper, d.Lower)
	}
	k := &knock{
		vanilla: vanilla{d.Type.Sign(), d.Strike}, fence: fence{down: true, up: true, lower: d.Lower, upper: d.Upper},
		in: d.In, hit: d.Hit, rebate: d.Rebate,
	}
	return k.complete(c, d.Monitoring, d.Dates, d.RebateAtMaturity)
}

// knockTerms are those that single and double barriers share.
var knockTerms = []Term{
	monitoringTerm, datesTerm,
	{Name: "rebate", Meaning: "what is paid instead of the option", Default: "0"},
	{Name: "rebate_at", Meaning: "hit or maturity; a knock-in pays at maturity", Default: "hit"},
	hitTerm,
}

func (t *terms) rebate(in bool) (amount float64, atMaturity bool) {
	atMaturity = t.choice("rebate_at", "hit", "maturity") == 1
	if in && !atMaturity && t.isGiven("rebate_at") {
		t.fail("rebate_at is %q, must be maturity for a knock-in", t.text("rebate_at"))
	}
	return t.number("rebate"), atMaturity
}

var barrierEntry = entry{
	ProductInfo{
		Name: "barrier", Summary: "a call or put that a level knocks out or in",
		Terms: append([]Term{
			typeTerm, strikeTerm,
			{Name: "barrier", Meaning: "the level"},
			{Name: "kind", Meaning: "down-out, down-in, up-out or up-in"},
		}, knockTerms...),
		Example: "type=call,strike=100,barrier=80,kind=down-out,monitoring=252",
	},
	func(maturity float64, t *terms) Product {
		b := Barrier{
			Type: t.optionType(), Strike: t.number("strike"), Maturity: maturity, Barrier: t.number("barrier"),
			Kind: BarrierKind(t.choice("kind", "down-out", "down-in", "up-out", "up-in")), Hit: t.flag("hit"),
		}
		b.Monitoring, b.Dates = t.monitoring()
		b.Rebate, b.RebateAtMaturity = t.rebate(b.Kind == DownIn || b.Kind == UpIn)
		return b
	},
}

var doubleBarrierEntry = entry{
	ProductInfo{
		Name: "double-barrier", Summary: "a call or put that either of two levels knocks out or in",
		Terms: append([]Term{
			typeTerm, strikeTerm,
			{Name: "lower", Meaning: "the level below the spot"},
			{Name: "upper", Meaning: "the level above the spot"},
			{Name: "kind", Meaning: "out or in", Default: "out"},
		}, knockTerms...),
		Example: "type=call,strike=100,lower=80,upper=130,kind=out",
	},
	func(maturity float64, t *terms) Product {
		d := DoubleBarrier{
			Type: t.optionType(), Strike: t.number("strike"), Maturity: maturity, Lower: t.number("lower"), Upper: t.number("upper"),
			In: t.choice("kind", "out", "in") == 1, Hit: t.flag("hit"),
		}
		d.Monitoring, d.Dates = t.monitoring()
		d.Rebate, d.RebateAtMaturity = t.rebate(d.In)
		return d
	},
}

// knock is the formula of single and double barriers.
type knock struct {
	vanilla
	fence
	in, hit      bool
	rebate       float64
	atHit, atEnd bool // when a rebate is due, if at all
}

// complete fills in a contract that has its name and maturity.
func (k *knock) complete(c contract, monitoring int, own []float64, rebateAtMaturity bool) (contract, error) {
	dates, err := namedSchedule(c.maturity, "monitoring", monitoring, 0, own)
	if err := cmp.Or(err, checkLevel("rebate", k.rebate)); err != nil {
		return c, err
	}
	k.atEnd = k.rebate > 0 && (k.in || rebateAtMaturity)
	k.atHit = k.rebate > 0 && !k.atEnd && !k.hit
	c.formula = k
	if !k.in {
		c.decided = func(spot float64) bool { return k.hit || hitSide(k, spot) != 0 }
	}
	if k.hit {
		c.smooth, c.unbounded, c.strikes = true, k.in && k.sign > 0, levels(k.strike)
		return c, nil
	}
	c.dates, c.continuous = dates, len(dates) == 0
	capped := k.up && !k.in && (c.continuous || dates[len(dates)-1] == c.maturity)
	c.smooth, c.unbounded = c.continuous, k.sign > 0 && !capped
	c.edges, c.strikes = levels(k.lower, k.upper), levels(k.lower, k.upper, k.strike)
	if c.triggers = c.edges; !c.continuous {
		c.cliffs = c.edges
	}
	c.paysAtHit = k.atHit && c.continuous
	return c, nil
}

// paidToday returns what a formula pays before its path begins, which Start cannot:
// the rebate of a spot that is at or beyond a barrier.
func paidToday(f formula, spot float64) float64 {
	if k, ok := f.(*knock); ok && k.atHit && hitSide(f, spot) != 0 {
		return k.rebate
	}
	return 0
}

// hitSide returns -1 or 1 if a spot is at or beyond the lower or the upper barrier of a formula, and else 0.
func hitSide(f formula, spot float64) float64 {
	switch k, ok := f.(*knock); {
	case ok && k.down && spot <= k.lower:
		return -1
	case ok && k.up && spot >= k.upper:
		return 1
	}
	return 0
}

func (k *knock) Start(today payoff.Point) {
	k.start(today)
	if k.see(today); k.hit {
		k.survival = 0
	}
}

func (k *knock) Observe(p payoff.Point) float64 {
	before := k.survival
	k.see(p)
	return k.due(before)
}

func (k *knock) Cross(l payoff.Leg) float64 {
	before := k.survival
	k.cross(l)
	return k.due(before)
}

// due returns the rebate for the survival that was lost since it stood at before.
func (k *knock) due(before float64) float64 {
	if k.atHit {
		return k.rebate * (before - k.survival)
	}
	return 0
}

func (k *knock) Value(end payoff.Point) float64 {
	held := k.survival
	if k.in {
		held = 1 - held
	}
	if k.atEnd {
		return held*k.vanilla.Value(end) + (1-held)*k.rebate
	}
	return held * k.vanilla.Value(end)
}
