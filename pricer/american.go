package pricer

import (
	"fmt"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

const maxExercises = 1000

// American is an option that its holder may exercise at any time, today included. With
// Exercises or Dates it is Bermudan: it may be exercised on those dates and at maturity, but not today.
//
// A simulation learns the exercise policy from one set of paths and prices it on
// another (Longstaff and Schwartz 2001). See docs/american.md for its accuracy.
type American struct {
	Type      market.OptionType
	Strike    float64
	Maturity  float64
	Exercises int       // equally spaced dates, at most 1,000; zero is any time
	Dates     []float64 // instead of Exercises
}

func (a American) resolve(u contract.Underlying) (c contract.Contract, err error) {
	option := contract.NewVanilla(a.Type, a.Strike)
	c = contract.Contract{
		Name: "american", Maturity: a.Maturity, Unbounded: a.Type == market.Call, Strikes: []float64{a.Strike},
		NewPayoff: contract.Copies(option), OptionStrike: a.Strike,
		Exercise: &contract.Exercise{Option: &option, Anytime: a.Exercises == 0 && len(a.Dates) == 0},
	}
	if err := u.CheckOption(a.Type, a.Strike, a.Maturity); err != nil {
		return c, err
	}
	if c.Exercise.Anytime {
		c.Dates = contract.AnytimeDates(u.Market, a.Maturity)
		return c, nil
	}
	if n := max(a.Exercises, len(a.Dates)); n > maxExercises {
		return c, fmt.Errorf("exercises is %d, must be at most %d", n, maxExercises)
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
		Name: "american", Summary: "a call or put that may be exercised early: at any time, or on some dates; exact prices it under black-scholes only",
		Terms: []Term{
			typeTerm, strikeTerm,
			{Name: "exercises", Meaning: "continuous, or how many equally spaced dates, the last at maturity", Default: "continuous"},
			datesTerm,
		},
		Example: "type=put,strike=100,exercises=12",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		a := American{Type: t.OptionType(), Strike: t.Number("strike"), Maturity: maturity}
		d := t.Schedule(terms.Rule{Count: "exercises", List: "dates", Least: 1, Most: maxExercises, Continuous: true, Event: "exercise", Pays: true})
		a.Exercises, a.Dates = d.Count, d.WithToday(maturity)
		if d.Continuous && t.Start.Years > 0 {
			t.Fail("start is %v, must not be after today for continuous exercise; give every=daily", t.Start)
		}
		if len(d.Past) > 0 && len(a.Dates) == 0 {
			a.Exercises = 1 // the maturity is left
		}
		return a
	},
}
