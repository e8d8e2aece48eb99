package service

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

const (
	// mostAlone is how many elements are priced one by one, so that each has the bits of a single price.
	mostAlone = 256
	// How many elements may each have more than a price, and how many a whole list of vegas or a ladder.
	maxDetailed = 1 << 18
	maxWithRisk = 1 << 10
)

// ArrayResponse is the prices of the elements of arrays.
type ArrayResponse struct {
	Prices []float64
	// Elements has the JSON of each element, or only that of the first if they differ in nothing but their prices.
	Elements []*PriceJSON
	Warnings []string
	Fits     Fits
	Elapsed  time.Duration

	mu     sync.Mutex
	warned map[string]bool
}

// ValidArrays is the arrays of a request for prices.
type ValidArrays struct {
	arrays Arrays
	n      int
}

// TakeArrays gives the keys their first elements, which stand for all in the checks of the request and override a trade file.
func (r *PriceRequest) TakeArrays(arrays Arrays) (*ValidArrays, error) {
	n, err := arrays.length(&r.Keys, "strike", "maturity", "type")
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		if _, listed := r.spec.terms[name]; listed {
			return nil, request.Errorf(name, "%s is both a term and an array; give it once", name)
		}
		text, err := arrays.cell(name, 0)
		if err == nil {
			err = r.Keys.Lookup(name).Set(text)
		}
		if err != nil {
			return nil, err
		}
	}
	return &ValidArrays{arrays, n}, nil
}

// PriceArrays prices a trade for each element of arrays of strikes, maturities and types.
func (s *Service) PriceArrays(ctx context.Context, r *PriceRequest, e *ValidArrays) (*ArrayResponse, error) {
	if r.IsBook() || r.showsSchedule {
		key := r.Keys.Given("book", "schedule")[0]
		return nil, request.Errorf(key, "--%s does not go with arrays", key)
	}
	response := &ArrayResponse{warned: map[string]bool{}}
	err := s.withPricing(ctx, r, func(p *pricing) error {
		if err := s.calibrate(ctx, &r.TradeRequest, r.checkTrades); err != nil {
			return err
		}
		if err := p.respond(ctx); err != nil {
			return err
		}
		began := time.Now()
		defer func() { response.Elapsed = time.Since(began) }()
		response.Fits = p.fits()
		response.warn(p.fitWarnings())
		return p.priceArrays(ctx, e.arrays, e.n, response)
	})
	if err != nil {
		return nil, err
	}
	s.Observer.Warn(response.Warnings...)
	return response, nil
}

// cell returns an element as a flag or a book's cell takes it.
func (as Arrays) cell(name string, i int) (text string, err error) {
	switch text = as[name].text(i); name {
	case "type":
		typ, err := as[name].optionType(i, 0)
		return typ.String(), err
	case "maturity":
		_, err = calendar.ParseTime(text)
	default:
		_, err = request.ParseNumber(text)
	}
	if err != nil {
		return "", atElement(name, i, fmt.Errorf("%s is %.40q, %w", name, text, err))
	}
	return text, nil
}

// mostWarnings is how many different warnings the elements pass on.
const mostWarnings = 20

func (r *ArrayResponse) warn(warnings []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, warning := range warnings {
		switch {
		case r.warned[warning]:
		case len(r.Warnings) < mostWarnings:
			r.warned[warning], r.Warnings = true, append(r.Warnings, warning)
		case len(r.Warnings) == mostWarnings:
			r.Warnings = append(r.Warnings, "more elements have warnings, which are not listed")
		}
	}
}

func (p *pricing) priceArrays(ctx context.Context, arrays Arrays, n int, response *ArrayResponse) error {
	first, err := p.spec.trade(p.fit)
	if err != nil {
		return err
	}
	_, isEuropean := first.Product.(pricer.European)
	hasRisk := p.wantsVegas || p.shifts != nil
	if hasRisk && n > maxWithRisk {
		return request.Errorf("", "the arrays have %d elements, must have at most %d with --vegas or --ladder; more belong in a book", n, maxWithRisk)
	}
	inStrips := n > mostAlone && isEuropean && first.Method != pricer.Simulation && !hasRisk
	kept := n
	if inStrips && !p.mc.Greeks {
		kept = 1
	}
	if kept > maxDetailed {
		return request.Errorf("", "the arrays have %d elements, but only European options without simulation and Greeks may have over %d", n, maxDetailed)
	}
	response.Prices, response.Elements = make([]float64, n), make([]*PriceJSON, kept)
	meter := newBookProgress(p.service.Observer.Begin("pricing "+words.Counted(n, "trade")), n)
	defer meter.Stop()
	if inStrips {
		return p.priceStrips(ctx, arrays, meter, response)
	}
	return p.priceAsBook(ctx, arrays, meter, response)
}

// priceAsBook prices the book that has a row for each element.
func (p *pricing) priceAsBook(ctx context.Context, arrays Arrays, meter *bookProgress, response *ArrayResponse) error {
	const name = "the arrays"
	text, err := arrays.asBook(len(response.Prices))
	if err != nil {
		return err
	}
	b, err := readBook(request.Files{Sent: map[string][]byte{name: text}}, name, nil)
	if err != nil {
		return err
	}
	if err := b.checkSize(p.PriceRequest); err != nil {
		return err
	}
	i := 0
	return p.priceRows(ctx, b, meter, func(rows []*BookRow) error {
		for _, row := range rows {
			if row.Err != nil {
				return arrays.blameElement(i, row.Err)
			}
			response.Prices[i], response.Elements[i] = row.Result.Price, row.JSON().PriceJSON
			response.warn(response.Elements[i].Warnings)
			row.Vegas, row.repriced = nil, repriced{}
			i++
		}
		return nil
	})
}

func (as Arrays) asBook(rows int) ([]byte, error) {
	var text bytes.Buffer
	out, names := csv.NewWriter(&text), slices.Sorted(maps.Keys(as))
	cells := append([]string{"id"}, names...)
	for i := range rows {
		_ = out.Write(cells) // a buffer does not fail
		cells[0] = strconv.Itoa(i)
		for j, name := range names {
			cell, err := as.cell(name, i)
			if err != nil {
				return nil, err
			}
			cells[j+1] = cell
		}
	}
	err := out.WriteAll([][]string{cells})
	return text.Bytes(), err
}
