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

// Barrier is a European option that is lost (out) or gained (in) if the spot is
// at or beyond a level when it is monitored. A spot that is there today hits it today,
// unless today is outside its Window.
type Barrier struct {
	Type       market.OptionType
	Strike     float64
	Maturity   float64
	Barrier    float64
	Kind       BarrierKind
	Monitoring int       // equally spaced dates, the last at maturity; zero without Dates is continuous
	Dates      []float64 // own monitoring dates, in years from today
	Window     *Window   // nil is the whole life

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

func (b Barrier) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "barrier", Maturity: b.Maturity}
	if err := cmp.Or(u.CheckOption(b.Type, b.Strike, b.Maturity), u.CheckSpot("barrier", b.Barrier)); err != nil {
		return c, err
	}
	if b.Kind < DownOut || b.Kind > UpIn {
		return c, fmt.Errorf("kind is %d, must be DownOut, DownIn, UpOut or UpIn", b.Kind)
	}
	up := b.Kind == UpOut || b.Kind == UpIn
	k := &knock{
		Vanilla: contract.NewVanilla(b.Type, b.Strike), barrierState: barrierState{down: !up, up: up, lower: b.Barrier, upper: b.Barrier},
		in: b.Kind == DownIn || b.Kind == UpIn, hit: b.Hit, rebate: b.Rebate,
	}
	return k.complete(c, b.Monitoring, b.Dates, b.Window, b.RebateAtMaturity)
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
	Window       *Window   // nil is the whole life

	// Rebate is paid instead of the option: by a knock-out at the hit, and by a knock-in at maturity.
	Rebate           float64
	RebateAtMaturity bool // a knock-out pays it at maturity too

	Hit bool // a barrier was hit before today, and a rebate at the hit has been paid
}

func (d DoubleBarrier) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "double-barrier", Maturity: d.Maturity}
	if err := cmp.Or(u.CheckOption(d.Type, d.Strike, d.Maturity), u.CheckSpot("lower", d.Lower), u.CheckSpot("upper", d.Upper)); err != nil {
		return c, err
	}
	if d.Upper <= d.Lower {
		return c, fmt.Errorf("upper is %v, must be above %v, the lower barrier", d.Upper, d.Lower)
	}
	k := &knock{
		Vanilla: contract.NewVanilla(d.Type, d.Strike), barrierState: barrierState{down: true, up: true, lower: d.Lower, upper: d.Upper},
		in: d.In, hit: d.Hit, rebate: d.Rebate,
	}
	return k.complete(c, d.Monitoring, d.Dates, d.Window, d.RebateAtMaturity)
}

// knockTerms are those that single and double barriers share.
var knockTerms = []Term{
	monitoringTerm, datesTerm, windowTerm,
	{Name: "rebate", Meaning: "what is paid instead of the option", Default: "0"},
	{Name: "rebate_at", Meaning: "hit or maturity; a knock-in pays at maturity", Default: "hit"},
	hitTerm,
}

// readMonitoring reads when a barrier is monitored, as the fields of a [Barrier] say it.
func readMonitoring(t *terms.Reader) (count int, own []float64, window *Window) {
	d := t.Monitoring()
	return d.Count, d.Own, readWindow(t, d, true)
}

func readRebate(t *terms.Reader, in bool) (amount float64, atMaturity bool) {
	atMaturity = t.Choice("rebate_at", "hit", "maturity") == 1
	if in && !atMaturity && t.IsGiven("rebate_at") {
		t.Fail("rebate_at is %q, must be maturity for a knock-in", t.Text("rebate_at"))
	}
	return t.Number("rebate"), atMaturity
}

//go:embed barrier.go barrierstate.go
var barrierSource embed.FS

var barrierEntry = entry{
	source: barrierSource,
	info: ProductInfo{
		Name: "barrier", Summary: "a call or put that a level knocks out or in",
		Terms: append([]Term{
			typeTerm, strikeTerm,
			{Name: "barrier", Meaning: "the level"},
			{Name: "kind", Meaning: "down-out, down-in, up-out or up-in"},
		}, knockTerms...),
		Example: "type=call,strike=100,barrier=80,kind=down-out,monitoring=252",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		b := Barrier{
			Type: t.OptionType(), Strike: t.Number("strike"), Maturity: maturity, Barrier: t.Number("barrier"),
			Kind: BarrierKind(t.Choice("kind", "down-out", "down-in", "up-out", "up-in")), Hit: t.Flag("hit"),
		}
		b.Monitoring, b.Dates, b.Window = readMonitoring(t)
		b.Rebate, b.RebateAtMaturity = readRebate(t, b.Kind == DownIn || b.Kind == UpIn)
		return b
	},
}

var doubleBarrierEntry = entry{
	info: ProductInfo{
		Name: "double-barrier", Summary: "a call or put that either of two levels knocks out or in",
		Terms: append([]Term{
			typeTerm, strikeTerm,
			{Name: "lower", Meaning: "the level below the spot"},
			{Name: "upper", Meaning: "the level above the spot"},
			{Name: "kind", Meaning: "out or in", Default: "out"},
		}, knockTerms...),
		Example: "type=call,strike=100,lower=80,upper=130,kind=out",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		d := DoubleBarrier{
			Type: t.OptionType(), Strike: t.Number("strike"), Maturity: maturity, Lower: t.Number("lower"), Upper: t.Number("upper"),
			In: t.Choice("kind", "out", "in") == 1, Hit: t.Flag("hit"),
		}
		d.Monitoring, d.Dates, d.Window = readMonitoring(t)
		d.Rebate, d.RebateAtMaturity = readRebate(t, d.In)
		return d
	},
}

// knock is the payoff of single and double barriers.
type knock struct {
	contract.Vanilla
	barrierState
	in, hit      bool
	rebate       float64
	atHit, atEnd bool // when a rebate is due, if at all
}

// complete fills in a contract that has its name and maturity.
func (k *knock) complete(c contract.Contract, monitoring int, own []float64, window *Window, rebateAtMaturity bool) (contract.Contract, error) {
	dates, err := contract.NamedSchedule(c.Maturity, "monitoring", monitoring, 0, own)
	if err := cmp.Or(err, contract.CheckLevel("rebate", k.rebate)); err != nil {
		return c, err
	}
	w, err := window.watch(c.Maturity, dates)
	if err != nil {
		return c, err
	}
	unfollowed, bare := *k, c
	k.follow(w, w.dates)
	k.atEnd = k.rebate > 0 && (k.in || rebateAtMaturity)
	k.atHit = k.rebate > 0 && !k.atEnd && !k.hit
	c.NewPayoff, c.PaidToday, c.HitSide = contract.Copies(*k), k.rebateToday, k.hitSide
	c.OptionStrike = k.Strike
	if !k.in {
		c.Decided = func(spot float64) bool { return k.hit || k.hitSide(spot) != 0 }
	}
	if k.hit || !w.continuous && len(w.dates) == 0 {
		if w.today && !k.hit {
			c.Kinks = k.levels()
		}
		if k.in && !k.hit {
			c.Decided = func(spot float64) bool { return k.hitSide(spot) == 0 }
		}
		c.Smooth, c.Unbounded, c.Strikes = true, (k.in || !k.hit) && k.Sign > 0, contract.Levels(k.Strike)
		return c, nil
	}
	c.Dates, c.Continuous = w.dates, w.continuous
	capped := k.up && !k.in && w.last == c.Maturity
	c.Smooth, c.Unbounded = c.Continuous, k.Sign > 0 && !capped
	c.Triggers, c.Strikes = k.levels(), contract.Levels(k.lower, k.upper, k.Strike)
	if w.today {
		c.Kinks = c.Triggers
	}
	if !c.Continuous {
		c.Discontinuities = c.Triggers
		c.Smoothed = func(s contract.Smoothing) contract.Payoff { return k.smooth(s, w.dates) }
		c.Thinned = func(some []float64) (contract.Contract, error) {
			thin := unfollowed
			thin.barrierState, some = thin.thin(w, some)
			return thin.complete(bare, 0, some, window, rebateAtMaturity)
		}
	}
	c.Barriers, c.PaysAtHit, c.Rebate = c.Triggers, k.atHit && c.Continuous, k.rebate
	return c, nil
}

// smooth returns the payoff with its jumps smoothed, given its monitoring dates.
func (k *knock) smooth(s contract.Smoothing, dates []float64) *knock {
	bend := k.bend(s, dates[0], dates[len(dates)-1])
	for _, level := range k.levels() {
		if k.Strike > 0 && k.Intrinsic(level, k.Strike) > 0 {
			// The option may pay only between its strike and the level.
			bend = min(bend, max(math.Abs(math.Log(level/k.Strike)), 1e-6))
		}
	}
	smooth := *k
	smooth.smoothed, smooth.sharpness = true, s.Sharpness(bend)
	return &smooth
}

// levels returns those that there are, in order.
func (k *knock) levels() []float64 {
	switch {
	case k.down && k.up:
		return []float64{k.lower, k.upper}
	case k.down:
		return []float64{k.lower}
	}
	return []float64{k.upper}
}

// hitSide returns -1 or 1 if a spot today hits, being at or beyond the lower or the upper barrier, and otherwise 0.
func (k *knock) hitSide(spot float64) float64 {
	switch {
	case k.closedToday:
	case k.down && spot <= k.lower:
		return -1
	case k.up && spot >= k.upper:
		return 1
	}
	return 0
}

// rebateToday returns the rebate of a spot that is at or beyond a barrier.
func (k *knock) rebateToday(spot float64) float64 {
	if k.atHit && k.hitSide(spot) != 0 {
		return k.rebate
	}
	return 0
}

func (k *knock) Start(today payoff.Point) {
	k.start(today)
	if k.seeToday(today); k.hit {
		k.knock()
	}
}

func (k *knock) Observe(p payoff.Point) float64 {
	before := k.survival
	k.observe(p)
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

func (k *knock) Alive() float64 { return k.survival }

func (k *knock) Value(end payoff.Point) float64 {
	held := k.survival
	if k.in {
		held = 1 - held
	}
	if k.atEnd {
		return held*k.Vanilla.Value(end) + (1-held)*k.rebate
	}
	return held * k.Vanilla.Value(end)
}
