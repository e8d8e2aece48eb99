package pricer

import (
	"cmp"
	"fmt"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

const (
	defaultExercises = 50
	maxExercises     = 1000
)

// American is an option that its holder may exercise on any of some dates, and at
// maturity, but not today. Strictly it is Bermudan, and nears the American as the dates grow many.
//
// The exercise policy is learnt from one set of paths and priced on another
// (Longstaff and Schwartz 2001), so the price errs a little on the low side.
type American struct {
	Type      market.OptionType
	Strike    float64
	Maturity  float64
	Exercises int       // equally spaced dates, at most 1,000; zero takes 50
	Dates     []float64 // instead of Exercises
}

func (a American) resolve(market.Market) (c contract.Contract, err error) {
	option := contract.NewVanilla(a.Type, a.Strike)
	c = contract.Contract{
		Name: "american", Maturity: a.Maturity, Unbounded: a.Type == market.Call, Strikes: []float64{a.Strike},
		NewPayoff: contract.Copies(option), Exercise: &option, OptionStrike: a.Strike,
	}
	if err := contract.CheckOption(a.Type, a.Strike, a.Maturity); err != nil {
		return c, err
	}
	if n := max(a.Exercises, len(a.Dates)); n > maxExercises {
		return c, fmt.Errorf("exercises is %d, must be at most %d", n, maxExercises)
	}
	if len(a.Dates) == 0 {
		a.Exercises = cmp.Or(a.Exercises, defaultExercises)
	}
	if c.Dates, err = contract.NamedSchedule(a.Maturity, "exercises", a.Exercises, 1, a.Dates); err != nil {
		return c, err
	}
	if c.Dates[len(c.Dates)-1] < a.Maturity {
		c.Dates = append(c.Dates, a.Maturity)
	}
	return c, nil
}

var americanEntry = entry{
	info: ProductInfo{
		Name: "american", Summary: "a call or put that may be exercised early, on some dates",
		Terms: []Term{
			typeTerm, strikeTerm,
			{Name: "exercises", Meaning: fmt.Sprintf("how many equally spaced dates, the last at maturity; %d if left out", defaultExercises), Default: terms.None},
			datesTerm,
		},
		Example: "type=put,strike=100,exercises=12",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		a := American{Type: t.OptionType(), Strike: t.Number("strike"), Maturity: maturity, Dates: t.Numbers("dates")}
		if t.Has("exercises") {
			a.Exercises = t.Whole("exercises", "", 1, maxExercises)
		}
		return a
	},
}
