package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
)

const (
	mostShifts     = 201        // of the spot, or of the volatility
	mostRungs      = 2_500      // of one ladder
	mostBookRungs  = 10_000_000 // of all rows of a book
	mostRungDoubts = 3          // warnings of one ladder that are shown
)

var ladderAxes = []string{"spot", "vol"}

func declareLadder(ks *request.Keys, axes *map[string]string) {
	request.PairsKey(ks, axes, "ladder", request.Verbatim, request.Offer(ladderAxes...),
		"also reprice over shifts, each as from:to:count, such as spot=-20%:20%:9,vol=-0.05:0.05:3")
}

// parseLadder returns every shift of the spot for each of the volatility in turn.
func parseLadder(axes map[string]string) (shifts []pricer.Shift, _ error) {
	if err := checkNames("ladder", "shift", axes, ladderAxes); err != nil {
		return nil, fmt.Errorf("--ladder: %w", err)
	}
	if len(axes) == 0 {
		return nil, request.Errorf("ladder", "--ladder is empty, must be such as spot=-20%%:20%%:9,vol=-0.05:0.05:3")
	}
	values := map[string][]float64{}
	for _, name := range ladderAxes {
		var err error
		if values[name], err = parseShifts(name, cmp.Or(axes[name], "0")); err != nil {
			return nil, request.WrongItem("ladder", name, fmt.Errorf("--ladder: %s is %.40q, %w", name, axes[name], err))
		}
	}
	if n := len(values["spot"]) * len(values["vol"]); n > mostRungs {
		return nil, request.Errorf("ladder", "--ladder has %d prices, must have at most %d", n, mostRungs)
	}
	for _, vol := range values["vol"] {
		for _, spot := range values["spot"] {
			shifts = append(shifts, pricer.Shift{Spot: spot, Vol: vol})
		}
	}
	return shifts, nil
}

// parseShifts reads from:to:count, or shifts between slashes, and returns them in rising order.
func parseShifts(axis, text string) (shifts []float64, _ error) {
	items, count := strings.Split(text, "/"), 0
	if span := strings.Split(text, ":"); len(span) == 3 {
		n, err := request.ParseWhole(strings.TrimSpace(span[2]), 1, mostShifts)
		if err != nil {
			return nil, fmt.Errorf("whose count %w", err)
		}
		items, count = span[:2], int(n)
	}
	if len(items) > mostShifts {
		return nil, fmt.Errorf("must list at most %d shifts", mostShifts)
	}
	for _, item := range items {
		x, err := parseShift(axis, item)
		if err != nil {
			return nil, err
		}
		shifts = append(shifts, x)
	}
	if count > 0 {
		from, to := shifts[0], shifts[1]
		if shifts = shifts[:1]; count == 1 && from != to {
			return nil, errors.New("must have a count of at least 2 to reach from one end to the other")
		}
		for i := 1; i < count; i++ {
			shifts = append(shifts, roundShift(from+(to-from)*float64(i)/float64(count-1)))
		}
	}
	slices.Sort(shifts)
	return slices.Compact(shifts), nil
}

func parseShift(axis, text string) (float64, error) {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	x, err := request.ParseNumber(number)
	if percent {
		x /= 100
	}
	switch x = roundShift(x); {
	case err != nil:
		return 0, errors.New("must be from:to:count such as -20%:20%:9, or a list such as -10%/0/10%")
	case axis == "vol" && math.Abs(x) > 1:
		return 0, errors.New("must be in [-1, 1]; five points of volatility are 0.05 or 5%")
	case axis == "spot" && !percent && math.Abs(x) > 1:
		return 0, errors.New("must have shifts such as -20% or -0.2, and not levels or amounts")
	case axis == "spot" && !(x > -1 && x <= 10):
		return 0, errors.New("must be above -100%, and at most 1000%")
	}
	return x, nil
}

// roundShift gives a shift the digits that a user would write, and zero no sign.
func roundShift(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'f', 12, 64), 64) // it reads all that is written
	return x + 0
}

// Rung is a price or a total after a shift.
type Rung struct {
	pricer.Shift
	Price  pricer.Estimate
	Change pricer.Estimate // from that without a shift
}

// Ladder has every shift of the spot for each of the volatility in turn.
type Ladder []Rung

// ByVol returns the rungs of each shift of the volatility.
func (l Ladder) ByVol() []Ladder {
	spots := slices.IndexFunc(l, func(r Rung) bool { return r.Vol != l[0].Vol })
	if spots < 0 {
		spots = max(len(l), 1)
	}
	return slices.Collect(slices.Chunk(l, spots))
}

// RungJSON is a rung as it is printed.
type RungJSON struct {
	Spot         float64  `json:"spot"`
	Vol          float64  `json:"vol"`
	Price        float64  `json:"price"`
	StdErr       float64  `json:"stderr"`
	Change       float64  `json:"change"`
	ChangeStdErr float64  `json:"change_stderr"`
	Value        *float64 `json:"value,omitempty"`
}

// json takes a quantity or nil.
func (l Ladder) json(quantity *float64) (rungs []RungJSON) {
	for _, r := range l {
		rung := RungJSON{Spot: r.Spot, Vol: r.Vol, Price: r.Price.Value, StdErr: r.Price.StdErr, Change: r.Change.Value, ChangeStdErr: r.Change.StdErr}
		if quantity != nil {
			rung.Value = new(*quantity*r.Price.Value + 0)
		}
		rungs = append(rungs, rung)
	}
	return rungs
}

// ladderSum adds up the ladders of trades.
type ladderSum struct{ prices, changes []pricer.Portfolio }

// repriced is a trade's results after each shift, and without one.
type repriced struct {
	rungs []pricer.Result
	base  pricer.Result
}

func (sum *ladderSum) add(quantity float64, r repriced) {
	if sum.prices == nil {
		sum.prices, sum.changes = make([]pricer.Portfolio, len(r.rungs)), make([]pricer.Portfolio, len(r.rungs))
	}
	for i, rung := range r.rungs {
		sum.prices[i].Add(quantity, rung)
		sum.changes[i].Add(quantity, rung)
		sum.changes[i].Add(-quantity, r.base)
	}
}

func (sum *ladderSum) ladder(shifts []pricer.Shift) (l Ladder) {
	for i := range sum.prices {
		l = append(l, Rung{shifts[i], sum.prices[i].Value(), sum.changes[i].Value()})
	}
	return l
}

func (r repriced) ladder(shifts []pricer.Shift) Ladder {
	var sum ladderSum
	sum.add(1, r)
	return sum.ladder(shifts)
}

// reprice climbs the ladder of a trade that has a result, and adds the rungs' own warnings to that.
func (t Trade) reprice(ctx context.Context, mc pricer.MonteCarlo, shifts []pricer.Shift, result *pricer.Result) (r repriced, err error) {
	switch {
	case t.Basket != nil:
		r.rungs, err = mc.LadderOnBasket(ctx, *t.Basket, t.Product, shifts)
	case t.Method == pricer.Simulation:
		r.rungs, err = mc.Ladder(ctx, t.Market, t.Model, t.Product, shifts)
	default:
		r.rungs, err = pricer.Analytic{Method: t.Method}.Ladder(ctx, t.Market, t.Model, t.Product, shifts)
	}
	if err != nil {
		return r, fmt.Errorf("ladder: %w", err)
	}
	r.base = *result
	if i := slices.Index(shifts, pricer.Shift{}); i >= 0 {
		r.base = r.rungs[i]
	}
	r.base.Greeks = nil
	result.Warnings = slices.Concat(result.Warnings, rungDoubts(shifts, r.rungs, result.Warnings))
	return r, nil
}

// rungDoubts returns the first few warnings that are new, each with the first shift that has it.
func rungDoubts(shifts []pricer.Shift, rungs []pricer.Result, known []string) (doubts []string) {
	var distinct []string
	places := map[string][]pricer.Shift{}
	for i, rung := range rungs {
		for _, warning := range rung.Warnings {
			if places[warning] == nil && !slices.Contains(known, warning) {
				distinct = append(distinct, warning)
			}
			places[warning] = append(places[warning], shifts[i])
		}
	}
	for i, warning := range distinct {
		if i == mostRungDoubts {
			return append(doubts, fmt.Sprintf("the ladder has %s more", words.Counted(len(distinct)-i, "warning")))
		}
		where := places[warning][0].String()
		if more := len(places[warning]) - 1; more > 0 {
			where += fmt.Sprintf(" and at %d more", more)
		}
		doubts = append(doubts, fmt.Sprintf("ladder at %s: %s", where, warning))
	}
	return doubts
}

// climb returns the ladder of a request's one trade, if it asks for one.
func (p *pricing) climb(ctx context.Context, t Trade, result *pricer.Result) (Ladder, error) {
	if p.shifts == nil {
		return nil, nil
	}
	mc, progress := p.mc, p.service.Observer.Begin("repricing")
	defer progress.Stop()
	mc.Progress = progress.Set
	r, err := t.reprice(ctx, mc, p.shifts, result)
	if err != nil {
		return nil, err
	}
	return r.ladder(p.shifts), nil
}
