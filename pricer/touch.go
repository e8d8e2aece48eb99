package pricer

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// Touch pays a fixed sum if the spot is at or beyond a level when it is monitored (a one-touch),
// or at maturity if it never is (a no-touch). A spot that is there today hits it today, unless today is outside its Window.
type Touch struct {
	Maturity     float64
	Lower, Upper float64 // zero is no level on that side
	Cash         float64 // zero takes 1
	NoTouch      bool
	AtMaturity   bool // a one-touch pays then, and not at the hit

	Monitoring int       // equally spaced dates, the last at maturity; zero without Dates is continuous
	Dates      []float64 // own monitoring dates, in years from today
	Window     *Window   // nil is the whole life

	Hit bool // a level was hit before today, and what is due at the hit has been paid
}

// resolve makes it the rebate of a barrier option that is worth nothing else: a put that is struck below every spot.
func (o Touch) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "touch", Maturity: o.Maturity}
	switch err := cmp.Or(contract.CheckMaturity(o.Maturity), contract.CheckLevel("lower", o.Lower), contract.CheckLevel("upper", o.Upper), contract.CheckLevel("cash", o.Cash)); {
	case err != nil:
		return c, err
	case o.Lower == 0 && o.Upper == 0:
		return c, errors.New("lower and upper are both 0, must give at least one level")
	case o.Upper > 0 && o.Upper <= o.Lower:
		return c, fmt.Errorf("upper is %v, must be above %v, the lower barrier", o.Upper, o.Lower)
	}
	strike := 0.0
	if u.Spread {
		strike = -never
	}
	k := &knock{
		Vanilla: contract.NewVanilla(market.Put, strike), barrierState: barrierState{down: o.Lower > 0, up: o.Upper > 0, lower: o.Lower, upper: o.Upper},
		in: o.NoTouch, hit: o.Hit, rebate: cmp.Or(o.Cash, 1),
	}
	c, err := k.complete(c, o.Monitoring, o.Dates, o.Window, o.AtMaturity)
	c.OptionStrike = 0
	over := !c.Continuous && len(c.Dates) == 0
	c.Decided = func(spot float64) bool { return over || k.hitSide(spot) != 0 }
	return c, err
}

var touchEntry = entry{
	info: ProductInfo{
		Name: "touch", Summary: "a fixed sum if the spot hits a level, or if it never does",
		Terms: []Term{
			{Name: "barrier", Meaning: "the level; none with lower and upper"},
			{Name: "lower", Meaning: "the level below the spot, of two", Default: terms.None},
			{Name: "upper", Meaning: "the level above the spot, of two", Default: terms.None},
			{Name: "kind", Meaning: "down-in or up-in pays on a hit, and down-out or up-out without one; with two levels, in or out"},
			{Name: "cash", Meaning: "what is paid", Default: "1"},
			{Name: "rebate_at", Meaning: "hit or maturity; a no-touch pays at maturity", Default: "hit"},
			monitoringTerm, datesTerm, windowTerm, hitTerm,
		},
		Example: "barrier=120,kind=up-in,cash=10",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		o := Touch{Maturity: maturity, Lower: t.Positive("lower"), Upper: t.Positive("upper"), Cash: t.Positive("cash"), Hit: t.Flag("hit")}
		kinds := []string{"in", "out"}
		if o.Lower > 0 || o.Upper > 0 {
			t.Exclude("lower and upper", "barrier")
		} else {
			t.Text("barrier") // which must then be given
			kinds = []string{"down-in", "down-out", "up-in", "up-out"}
		}
		kind := kinds[max(t.Choice("kind", kinds...), 0)]
		if o.NoTouch = strings.HasSuffix(kind, "out"); strings.HasPrefix(kind, "down") {
			o.Lower = t.Positive("barrier")
		} else if strings.HasPrefix(kind, "up") {
			o.Upper = t.Positive("barrier")
		}
		o.AtMaturity = t.Choice("rebate_at", "hit", "maturity") == 1
		if o.NoTouch && !o.AtMaturity && t.IsGiven("rebate_at") {
			t.Fail("rebate_at is %q, must be maturity for a no-touch", t.Text("rebate_at"))
		}
		o.Monitoring, o.Dates, o.Window = readMonitoring(t)
		return o
	},
}
