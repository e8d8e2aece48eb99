package report

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/internal/escrow"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

// surfaceSections draws the first fit that has a local volatility. Any other has the same one.
func surfaceSections(fits []Fit, smiles []smile, colours palette) (sections []section) {
	for i, f := range fits {
		local, ok := vanilla.LocalVolOf(f.Model)
		if !ok {
			continue
		}
		if inside := evidence.Measure(f.Points).InsideSpread; inside != nil {
			sections = append(sections, spreadSection(f, *inside, colours[f.name()]))
		}
		return append(sections, localVolSection(local, f.Market, smiles, i, colours[f.name()]))
	}
	return nil
}

// spreadSection shows where each of the model's prices lies between the bid and the ask.
func spreadSection(f Fit, share float64, colour color.Color) section {
	const furthest = 4 // half spreads
	var inside, outside stroke
	lo, hi := 1.0, 1.0
	for _, p := range f.Points {
		if q := p.Quote; evidence.TwoSided(q) && q.Ask > q.Bid {
			at := plotter.XY{X: q.Strike / p.Forward, Y: min(max((2*p.ModelPrice-q.Bid-q.Ask)/(q.Ask-q.Bid), -furthest), furthest)}
			lo, hi = min(lo, at.X), max(hi, at.X)
			if math.Abs(at.Y) <= 1 {
				inside = append(inside, at)
			} else {
				outside = append(outside, at)
			}
		}
	}
	c := chart{Title: f.name(), Wide: true, x: axis{label: "strike / forward"}, y: axis{label: "half spreads from the mid", zero: true}}
	c.layers = []layer{
		{spreadPen, []stroke{{{X: lo, Y: -1}, {X: hi, Y: -1}}, {{X: lo, Y: 1}, {X: hi, Y: 1}}}},
		dots(pen{colour, 2}, thin(inside, maxResidual)), dots(pen{ink, 3.4}, thin(outside, maxResidual)),
	}
	note := fmt.Sprintf("The surface prices %.1f%% of the two-sided quotes from bid to ask. A price over %d half spreads from the mid is drawn at that distance.", percent*share, furthest)
	legend := []key{lineKey("bid and ask", grey), dotKey("inside", colour), dotKey("outside", ink)}
	return section{"spreads", "Inside the spreads", note, []group{{Legend: legend, Charts: []chart{c}}}}
}

// localVolSection takes the index of the model's fit among the smiles' marks. It draws the volatility of the
// whole spot, which is that of X times the share of the spot that is not owed as cash dividends.
func localVolSection(model sim.LocalVol, m market.Market, smiles []smile, fit int, colour color.Color) section {
	const points = 120
	g := group{Legend: []key{lineKey("local volatility", colour), lineKey("implied volatility", grey)}}
	for _, s := range thin(smiles, openSmiles) {
		var local, implied stroke
		for _, p := range thin(s.near().marks[fit], points) {
			implied = append(implied, plotter.XY{X: p.Quote.Strike / p.Forward, Y: percent * p.ModelVol})
		}
		// A lone quote still gets a line.
		lo, hi := min(implied[0].X, 0.99), max(implied[len(implied)-1].X, 1.01)
		forward := escrow.At(m, s.maturity)
		for _, ratio := range floats.Span(make([]float64, points), lo, hi) {
			if spot := ratio * forward.Whole; spot > forward.Escrow {
				pure := max(model.Surface.Vol(s.maturity, math.Log(forward.Pure(spot)))+model.Shift, 0)
				local = append(local, plotter.XY{X: ratio, Y: percent * pure * (1 - forward.Escrow/spot)})
			}
		}
		g.Charts = append(g.Charts, chart{
			Title: term(s.maturity), Wide: len(smiles) == 1, x: axis{label: "spot / forward"}, y: axis{label: "volatility, %"},
			layers: []layer{{pen{grey, lineWidth}, []stroke{implied}}, {pen{colour, lineWidth}, []stroke{local}}},
		})
	}
	return section{"local-volatility", "Local volatility",
		"The local volatility as each expiry is reached, beside the implied volatility that it gives. Where two expiries cross, it falls towards its floor of 1%, and a warning names them.", []group{g}}
}
