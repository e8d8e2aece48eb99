package report

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	maxPathPoints = 2_000 // of one line
	smileStrikes  = 21
	// fewestInTheMoney is how many paths must pay for a strike's error bar to mean something.
	fewestInTheMoney = 20
)

// The colours of a simulation's panels.
const (
	simulatedColour = 1
	exactColour     = 2
	normalColour    = 3
)

// Paths gathers the lines of a few paths.
type Paths struct {
	times       []float64
	spots, vols []Series
}

// NewPaths takes the times at which each path has its values.
func NewPaths(times []float64) *Paths { return &Paths{times: thin(times, maxPathPoints)} }

// Add copies what can be seen of a path.
func (p *Paths) Add(path pricer.Path) {
	var vol []float64
	for _, v := range thin(path.Variance, maxPathPoints) {
		vol = append(vol, percent*math.Sqrt(v))
	}
	p.spots = append(p.spots, Series{X: p.times, Y: slices.Clone(thin(path.Spot, maxPathPoints)), Style: Thin})
	p.vols = append(p.vols, Series{X: p.times, Y: vol, Style: Thin})
}

// Panels draws the spot and the volatility. A path has the same colour in both.
func (p *Paths) Panels() []Panel {
	return []Panel{
		{Title: "Spot", X: "time, years", Y: "spot", Series: p.spots},
		{Title: "Volatility of the continuous part", X: "time, years", Y: "volatility, %", Series: p.vols},
	}
}

// Outcome is where the paths of a simulation ended.
type Outcome struct {
	market   market.Market
	model    sim.Model
	maturity float64
	spots    []float64 // in increasing order
	alive    []float64 // those above zero
}

// NewOutcome takes the spots at maturity, which it sorts and keeps.
func NewOutcome(m market.Market, model sim.Model, maturity float64, spots []float64) Outcome {
	slices.Sort(spots)
	first, _ := slices.BinarySearch(spots, math.SmallestNonzeroFloat64)
	return Outcome{m, model, maturity, spots, spots[first:]}
}

// within returns the values between which lie all but a share at each end.
func within(sorted []float64, share float64) (lo, hi float64) {
	cut := int(share * float64(len(sorted)))
	return sorted[cut], sorted[len(sorted)-1-cut]
}

// varies reports whether the paths differ by more than single precision's rounding.
func (o Outcome) varies() bool {
	return len(o.alive) > 1 && o.alive[len(o.alive)-1] > o.alive[0]*(1+1e-6)
}

// hasExact reports whether the model has a method that approximates nothing.
func (o Outcome) hasExact() bool { return slices.Contains(pricer.Methods(o.model), pricer.Exact) }

// Density draws the log return's histogram, the normal of equal mean and
// variance, and the exact density where the model has one.
func (o Outcome) Density(ctx context.Context) (_ Panel, warnings []string) {
	p := Panel{Title: "Log return over " + term(o.maturity), X: "ln(spot at maturity / spot today)", Y: "density"}
	if !o.varies() {
		return p, []string{"there is no density to draw: the paths end at one value, or at zero"}
	}
	returns := make([]float64, len(o.spots))
	for i, spot := range o.spots {
		returns[i] = math.Log(spot) - math.Log(o.market.Spot)
	}
	finite := returns[len(o.spots)-len(o.alive):]
	share := float64(len(finite)) / float64(len(returns))
	if share < 1 {
		p.Title += fmt.Sprintf("; %.3g%% of the paths end at zero", percent*(1-share))
	}
	mean, deviation := stat.MeanStdDev(finite, nil)
	lo, hi := within(finite, 0.002)
	lo, hi = min(lo, mean-3*deviation), max(hi, mean+3*deviation)

	normal := Series{Name: "normal of equal mean and variance", Style: Dashed, Colour: normalColour, X: floats.Span(make([]float64, densityPoints), lo, hi)}
	for _, x := range normal.X {
		normal.Y = append(normal.Y, share*distuv.Normal{Mu: mean, Sigma: deviation}.Prob(x))
	}
	p.Series = []Series{Histogram("simulated", returns, lo, hi), normal}
	if !o.hasExact() {
		return p, nil
	}
	forward := escrow.At(o.market, o.maturity)
	ratios := floats.LogSpan(make([]float64, densityPoints+2), o.market.Spot*math.Exp(lo), o.market.Spot*math.Exp(hi))
	for i, spot := range ratios {
		ratios[i] = forward.Pure(spot)
	}
	if ratios = slices.DeleteFunc(ratios, func(ratio float64) bool { return ratio <= 0 }); len(ratios) < 3 {
		return p, []string{"the exact density is not drawn: the paths end at the value of the dividends"}
	}
	line, err := density(ctx, o.model, o.maturity, ratios)
	if err != nil {
		return p, []string{"the exact density is not drawn: " + err.Error()}
	}
	exact := Series{Name: "exact", Colour: exactColour}
	// A butterfly is spot × sinh(step) wide in the spot, and a step wide in its log.
	step := (hi - lo) / (densityPoints + 1)
	for _, xy := range line {
		spot := forward.Level(xy.X)
		exact.X, exact.Y = append(exact.X, math.Log(spot/o.market.Spot)), append(exact.Y, xy.Y*spot/forward.Risky()*math.Sinh(step)/step)
	}
	p.Series = append(p.Series, exact)
	return p, nil
}

// impliedVol returns Black's volatility of the option that is out of the money, with
// its standard error. It is not ok if too few paths pay, or the price has no volatility.
func (o Outcome) impliedVol(strike float64) (vol, stdErr float64, ok bool) {
	option := o.outOfMoney(strike)
	cut, _ := slices.BinarySearch(o.spots, strike)
	paying := o.spots[cut:]
	if option.Type == market.Put {
		paying = o.spots[:cut]
	}
	var sum, squares float64
	for _, spot := range paying {
		payoff := math.Abs(spot - strike)
		sum, squares = sum+payoff, squares+payoff*payoff
	}
	n, forward := float64(len(o.spots)), o.market.Forward(o.maturity)
	vol, err := market.ImpliedVol(option.Type, forward, strike, o.maturity, sum/n)
	stdErr = math.Sqrt(max(squares-sum*sum/n, 0)/(n*(n-1))) / market.BlackVega(forward, strike, o.maturity, vol)
	return vol, stdErr, err == nil && len(paying) >= fewestInTheMoney
}

func (o Outcome) outOfMoney(strike float64) pricer.European {
	option := pricer.European{Type: market.Call, Strike: strike, Maturity: o.maturity}
	if strike < o.market.Forward(o.maturity) {
		option.Type = market.Put
	}
	return option
}

// Smile draws the paths' implied volatilities, and the exact ones where the model has them.
func (o Outcome) Smile(ctx context.Context) (_ Panel, warnings []string) {
	forward := o.market.Forward(o.maturity)
	p := Panel{Title: fmt.Sprintf("Smile at %s, forward %.6g", term(o.maturity), forward), X: "strike", Y: "implied volatility, %"}
	if !o.varies() {
		return p, []string{"there is no smile to draw: the paths end at one value, or at zero"}
	}
	lo, hi := within(o.alive, 0.01)
	span := floats.Span
	if p.LogX = hi > 50*lo; p.LogX {
		span = floats.LogSpan
	}
	simulated := Series{Name: "simulated, ± 2 standard errors", Style: Dots, Colour: simulatedColour}
	for _, strike := range span(make([]float64, smileStrikes), lo, hi) {
		if vol, stdErr, ok := o.impliedVol(strike); ok {
			simulated.X, simulated.Y = append(simulated.X, strike), append(simulated.Y, percent*vol)
			simulated.Error = append(simulated.Error, 2*percent*stdErr)
		}
	}
	if simulated.X == nil {
		warnings = append(warnings, fmt.Sprintf("there is no simulated smile to draw: no strike is in the money on %d paths", fewestInTheMoney))
	}
	p.Series = []Series{simulated}
	if !o.hasExact() {
		return p, warnings
	}
	exact, err := o.exactSmile(ctx, span(make([]float64, 4*smileStrikes), lo, hi))
	if err != nil {
		return p, append(warnings, "the exact smile is not drawn: "+err.Error())
	}
	p.Series = []Series{exact, simulated}
	return p, warnings
}

func (o Outcome) exactSmile(ctx context.Context, strikes []float64) (Series, error) {
	s := Series{Name: "exact", Colour: exactColour}
	var options []pricer.European
	for _, strike := range strikes {
		options = append(options, o.outOfMoney(strike))
	}
	results, err := pricer.Analytic{}.PriceAll(ctx, o.market, o.model, options)
	for i, r := range results {
		if vol, err := market.ImpliedVol(options[i].Type, o.market.Forward(o.maturity), strikes[i], o.maturity, r.Price/o.market.Discount(o.maturity)); err == nil {
			s.X, s.Y = append(s.X, strikes[i]), append(s.Y, percent*vol)
		}
	}
	return s, err
}
