package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

// ImpliedVolRequest asks for the sigma at which the model black-scholes gives each of some options its price.
type ImpliedVolRequest struct {
	Keys request.Keys

	spec     spec
	short    shorthands
	price    *float64
	fitPath  string
	exercise string
}

// NewImpliedVolRequest returns a request with its defaults.
func NewImpliedVolRequest() *ImpliedVolRequest {
	r := &ImpliedVolRequest{exercise: "european"}
	ks := &r.Keys
	ks.Number(&r.price, "price", "of the option, discounted as quoted")
	r.short.declare(ks, "of the option", "call (the default) or put")
	r.spec.declareMaturity(ks, timeHelp)
	request.ChoiceKey(ks, &r.exercise, "exercise", []string{"european", "american"}, "of the option")
	r.spec.declareMarket(ks)
	r.spec.declareDate(ks)
	ks.File(&r.fitPath, "fit", "a saved fit, whose market gives what the other keys do not")
	return r
}

// ImpliedVol returns a volatility for each element of the arrays. It is NaN, with a warning, for a price that no volatility gives.
func (s *Service) ImpliedVol(ctx context.Context, r *ImpliedVolRequest, arrays Arrays) (vols []float64, warnings []string, _ error) {
	n, err := arrays.length(&r.Keys, "price", "strike", "maturity", "type")
	if err != nil {
		return nil, nil, err
	}
	for _, name := range []string{"price", "strike", "maturity"} {
		if !r.Keys.Has(name) && arrays[name].len() == 0 {
			return nil, nil, missing(name)
		}
	}
	job := inversion{ImpliedVolRequest: r, arrays: arrays, vols: make([]float64, n)}
	if err := job.typ.UnmarshalText([]byte(cmp.Or(r.short.typ, "call"))); err != nil {
		return nil, nil, request.Wrong("type", err)
	}
	fit, err := loadFit(r.Keys.Files, "fit", r.fitPath)
	if err != nil {
		return nil, nil, err
	}
	job.today = r.spec.today(fit)
	if job.market, warnings, err = r.spec.market(fit, job.today); err != nil {
		return nil, nil, err
	}
	meter := newBookProgress(s.Observer.Begin("inverting "+words.Counted(n, "price")), n)
	defer meter.Stop()
	if err := job.run(ctx, meter); err != nil {
		return nil, nil, err
	}
	warnings = append(warnings, job.doubts(ctx)...)
	s.Observer.Warn(warnings...)
	return job.vols, warnings, nil
}

// inversion is the work on a valid request for implied volatilities.
type inversion struct {
	*ImpliedVolRequest
	arrays Arrays
	typ    market.OptionType
	today  calendar.Date
	market market.Market
	vols   []float64
}

// noVolError says why a valid option has no implied volatility.
type noVolError struct{ error }

func (v *inversion) run(ctx context.Context, meter *bookProgress) error {
	size := 4096 // about a millisecond's work
	if v.exercise == "american" {
		size = 8
	}
	return inParallel(ctx, 0, (len(v.vols)+size-1)/size, func(ctx context.Context, part int) error {
		first, end := part*size, min((part+1)*size, len(v.vols))
		for i := first; i < end; i++ {
			vol, err := v.invert(ctx, i)
			if _, none := errors.AsType[noVolError](err); none {
				vol = math.NaN()
			} else if err != nil {
				return err
			}
			v.vols[i] = vol
		}
		meter.add(int64(end-first) * rowUnits)
		return nil
	})
}

// doubts counts the elements without a volatility, and explains the first.
func (v *inversion) doubts(ctx context.Context) []string {
	first := slices.IndexFunc(v.vols, math.IsNaN)
	if first < 0 {
		return nil
	}
	var count int64
	for _, vol := range v.vols {
		if math.IsNaN(vol) {
			count++
		}
	}
	_, err := v.invert(ctx, first)
	return []string{fmt.Sprintf("the volatility is NaN for %s of %s; element %d: %v", words.Grouped(count), words.Counted(len(v.vols), "price"), first, err)}
}

func (v *inversion) maturity(i int) (float64, error) {
	a := v.arrays["maturity"]
	if a.Numbers != nil {
		return a.Numbers[i], nil
	}
	s, err := v.spec.withMaturity(a, i)
	if err != nil {
		return 0, err
	}
	years, err := inYears("maturity", *s.maturity, v.today)
	return years, v.blame("maturity", i, err)
}

// blame lays an error, if there is one, on a key, and on its element if it is an array.
func (v *inversion) blame(key string, i int, err error) error {
	if err != nil && v.arrays[key].len() > 0 {
		return atElement(key, i, err)
	}
	return request.Wrong(key, err)
}

func (v *inversion) invert(ctx context.Context, i int) (float64, error) {
	var none float64
	price, priceErr := v.arrays["price"].number(i, *cmp.Or(v.price, &none))
	strike, strikeErr := v.arrays["strike"].number(i, *cmp.Or(v.short.strike, &none))
	typ, typeErr := v.arrays["type"].optionType(i, v.typ)
	maturity, maturityErr := v.maturity(i)
	switch err := cmp.Or(v.blame("price", i, priceErr), v.blame("strike", i, strikeErr), typeErr, maturityErr); {
	case err != nil:
		return 0, err
	case !(strike > 0 && strike <= math.MaxFloat64):
		return 0, v.blame("strike", i, fmt.Errorf("strike is %v, must be positive and finite", strike))
	case !(maturity >= 0 && maturity <= math.MaxFloat64):
		return 0, v.blame("maturity", i, fmt.Errorf("maturity is %v, must be finite and at least 0", maturity))
	}
	vol, err := v.solve(ctx, pricer.European{Type: typ, Strike: strike, Maturity: maturity}, price)
	if err != nil && ctx.Err() == nil {
		err = noVolError{err}
	}
	return vol, err
}

func (v *inversion) solve(ctx context.Context, o pricer.European, price float64) (float64, error) {
	if o.Maturity == 0 {
		return 0, errors.New("the option expires today")
	}
	if v.exercise == "american" {
		return pricer.American{Type: o.Type, Strike: o.Strike, Maturity: o.Maturity}.ImpliedVol(ctx, v.market, price)
	}
	f := escrow.At(v.market, o.Maturity)
	return market.ImpliedVol(o.Type, f.Risky(), o.Strike-f.Escrow, o.Maturity, price/v.market.Discount(o.Maturity))
}
