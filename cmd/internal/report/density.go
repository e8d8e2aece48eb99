package report

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const densityPoints = 160

// density returns the density of the model's e^X, which without cash dividends is the spot over its forward, at all but the first
// and last of increasing ratios. It is the second derivative of the undiscounted put
// by its strike (Breeden and Litzenberger 1978), taken as a butterfly one step wide,
// which stays finite where the distribution has an atom.
func density(ctx context.Context, model sim.Model, maturity float64, ratios []float64) (stroke, error) {
	if local, ok := vanilla.LocalVolOf(model); ok {
		model = local
	}
	puts := make([]pricer.European, len(ratios))
	for i := range puts {
		puts[i] = pricer.European{Type: market.Put, Strike: ratios[i], Maturity: maturity}
	}
	p, err := pricer.Analytic{}.PriceAll(ctx, market.Flat(1, 0, 0), model, puts)
	if err != nil {
		return nil, err
	}
	return butterflies(ratios, func(i int) float64 { return p[i].Price }), nil
}

// simulatedDensity is density for a fit by simulation. Its butterflies are wider, because their noise grows as they narrow.
func simulatedDensity(ctx context.Context, fit calib.Fit, maturity, vol, lo, hi float64) (stroke, error) {
	ratios, surface := floats.Span(make([]float64, densityPoints/3), lo, hi), market.Surface{Market: market.Flat(1, 0, 0)}
	for _, ratio := range ratios {
		surface.Quotes = append(surface.Quotes, market.Quote{Type: market.Put, Strike: ratio, Maturity: maturity, Vol: vol})
	}
	points, err := fit.Compare(ctx, nil, surface)
	if err != nil {
		return nil, err
	}
	return butterflies(ratios, func(i int) float64 { return points[i].ModelPrice }), nil
}

func butterflies(ratios []float64, put func(i int) float64) stroke {
	slope := func(i int) float64 { return (put(i+1) - put(i)) / (ratios[i+1] - ratios[i]) }
	line := make(stroke, len(ratios)-2)
	for i := range line {
		line[i] = plotter.XY{X: ratios[i+1], Y: 2 * (slope(i+1) - slope(i)) / (ratios[i+2] - ratios[i])}
	}
	return line
}

// densities draws three maturities. A model that cannot be priced gives a warning.
func densities(ctx context.Context, fits []Fit, smiles []smile, colours palette) (_ section, warnings []string) {
	g := group{Legend: colours.legend(fits)}
	for _, s := range thin(smiles, 3) {
		nearest := slices.MinFunc(slices.Concat(s.marks...), func(a, b mark) int {
			return cmp.Compare(math.Abs(a.Quote.Strike-a.Forward), math.Abs(b.Quote.Strike-b.Forward))
		})
		forward := escrow.At(fits[0].Market, s.maturity)
		vol, _ := forward.PureVol(nearest.Quote.Strike, nearest.Quote.Vol)
		deviation := vol * math.Sqrt(s.maturity)
		lo, hi := math.Exp(-5*deviation), min(math.Exp(3.5*deviation), 3.5)
		c := chart{Title: term(s.maturity), Wide: len(smiles) == 1, x: axis{label: "spot at maturity / forward"}, y: axis{label: "density", zero: true}}
		for _, f := range fits {
			var line stroke
			var err error
			if f.Simulation != nil {
				line, err = simulatedDensity(ctx, f.Fit, s.maturity, vol, lo, hi)
			} else {
				line, err = density(ctx, f.Model, s.maturity, floats.Span(make([]float64, densityPoints+2), lo, hi))
			}
			if err != nil {
				warnings = append(warnings, fmt.Sprintf("%s: no density at %s: %v", f.name(), c.Title, err))
				continue
			}
			for i, xy := range line {
				line[i] = plotter.XY{X: forward.Level(xy.X) / forward.Whole, Y: xy.Y * forward.Whole / forward.Risky()}
			}
			c.layers = append(c.layers, curve(colours[f.name()], line)...)
		}
		g.Charts = append(g.Charts, c)
	}
	return section{"density", "Implied density", "The risk-neutral density, from butterflies of each model's prices.", []group{g}}, warnings
}
