package service

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

// longestStrip is how many strikes of a maturity share their work.
const longestStrip = 2048

// strips sorts n elements by their value in the array, which may be empty, in the order in which the values first appear.
func (a Array) strips(n int) (strips [][]int) {
	if a.Texts != nil {
		return stripsBy(n, func(i int) string { return a.Texts[i] })
	}
	return stripsBy(n, func(i int) float64 { x, _ := a.number(i, 0); return x })
}

func stripsBy[K comparable](n int, key func(i int) K) (strips [][]int) {
	open := map[K]int{}
	for i := range n {
		at, ok := open[key(i)]
		if !ok || len(strips[at]) == longestStrip {
			at, strips = len(strips), append(strips, nil)
			open[key(i)] = at
		}
		strips[at] = append(strips[at], i)
	}
	return strips
}

// withMaturity returns the spec with an element of the array as its maturity, unless that is empty.
func (s spec) withMaturity(a Array, i int) (spec, error) {
	if a.len() == 0 {
		return s, nil
	}
	t, err := calendar.ParseTime(a.text(i))
	if s.maturity = &t; err != nil {
		return s, atElement("maturity", i, fmt.Errorf("maturity is %.40q, %w", a.text(i), err))
	}
	return s, nil
}

// priceStrips prices European options without simulation, those of one maturity together.
func (p *pricing) priceStrips(ctx context.Context, arrays Arrays, meter *bookProgress, response *ArrayResponse) error {
	strips := arrays["maturity"].strips(len(response.Prices))
	warnings := make([][]string, len(strips))
	err := inParallel(ctx, p.Device.Threads, len(strips), func(ctx context.Context, part int) error {
		strip := strips[part]
		doubts, results, err := p.priceStrip(ctx, arrays, strip)
		if err != nil {
			return err
		}
		for k, i := range strip {
			if response.Prices[i] = results[k].Price; i < len(response.Elements) {
				response.Elements[i] = new(newPriceJSON(results[k]))
			}
			for _, warning := range results[k].Warnings {
				if len(doubts) <= mostWarnings && !slices.Contains(doubts, warning) {
					doubts = append(slices.Clip(doubts), warning)
				}
			}
		}
		warnings[part] = doubts
		meter.add(int64(len(strip)) * rowUnits)
		return nil
	})
	response.warn(slices.Concat(warnings...))
	return err
}

func (p *pricing) priceStrip(ctx context.Context, arrays Arrays, strip []int) (doubts []string, _ []pricer.Result, _ error) {
	s, err := p.spec.withMaturity(arrays["maturity"], strip[0])
	if err != nil {
		return nil, nil, err
	}
	t, err := s.trade(p.fit)
	if err != nil {
		return nil, nil, arrays.blameElement(strip[0], err)
	}
	options := slices.Repeat([]pricer.European{t.Product.(pricer.European)}, len(strip))
	strikes, types := arrays["strike"], arrays["type"]
	for k, i := range strip {
		var strikeErr, typeErr error
		o := &options[k]
		o.Strike, strikeErr = strikes.number(i, o.Strike)
		o.Type, typeErr = types.optionType(i, o.Type)
		if err := cmp.Or(atElement("strike", i, strikeErr), typeErr); err != nil {
			return nil, nil, err
		}
	}
	analytic := pricer.Analytic{Method: t.Method, Greeks: p.mc.Greeks}
	results, err := analytic.PriceAll(ctx, t.Market, t.Model, options)
	if err == nil || ctx.Err() != nil {
		return t.doubts, results, err
	}
	for k, option := range options {
		if err := analytic.Check(t.Market, t.Model, option); err != nil {
			return nil, nil, atElement("strike", strip[k], err)
		}
	}
	return nil, nil, err
}
