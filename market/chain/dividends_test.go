package chain

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
)

func always[T any](value T) func(string) (T, error) {
	return func(string) (T, error) { return value, nil }
}

func TestTheYieldMakesUpWhatTheDividendsLeave(t *testing.T) {
	rate, _ := market.NewCurve([]float64{0.2, 1}, []float64{0.03, 0.04})
	truth := market.Market{Spot: 100, Rate: rate, Dividend: market.FlatCurve(0.007),
		Dividends: []market.Dividend{{Time: 0.1, Cash: 2}, {Time: 0.3, Share: 0.03}, {Time: 0.6, Cash: 30}, {Time: 3, Cash: 2}}}
	file := "years,strike,call,put\n"
	for _, years := range []float64{0.2, 0.5, 1} {
		for _, share := range []float64{0.9, 1, 1.1} {
			f := truth.Forward(years)
			price := func(typ market.OptionType) float64 {
				return truth.Discount(years) * market.Black(typ, f, share*f, years, 0.2)
			}
			file += fmt.Sprintf("%v,%v,%v,%v\n", years, share*f, price(market.Call), price(market.Put))
		}
	}
	opts := Options{Spot: new(100.0), RateCurve: always(rate), Dividends: always(truth.Dividends), Exercise: styleEuropean}
	for _, yield := range []func(string) (market.Curve, error){nil, always(truth.Dividend)} {
		opts.DividendCurve = yield
		days, err := Read(strings.NewReader(file), opts)
		if err != nil {
			t.Fatal(err)
		}
		m := days[0].Surface.Market
		for _, q := range days[0].Surface.Quotes {
			if got := m.Dividend.Rate(q.Maturity); len(m.Dividends) != 4 || !(math.Abs(got-0.007)+math.Abs(q.Vol-0.2) < 1e-9) {
				t.Errorf("%+v has the yield %v and %d dividends", q, got, len(m.Dividends))
			}
		}
	}

	for want, change := range map[string]func(*Options){
		"dividends are worth":          func(o *Options) { o.Dividends = always([]market.Dividend{{Time: 1, Cash: 200}}) },
		"not both":                     func(o *Options) { o.Rate = new(0.01) },
		"--dividends must be left out": func(o *Options) { o.Futures, o.DividendCurve = true, nil },
		"no date": func(o *Options) {
			o.Dividends = func(date string) ([]market.Dividend, error) { return nil, errors.New("no date" + date) }
		},
	} {
		wrong := opts
		change(&wrong)
		if _, err := Read(strings.NewReader(file), wrong); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
