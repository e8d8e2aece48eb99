package report

import (
	"cmp"
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/evidence"
	"github.com/pathwise/pathwise/market"
)

// Limits that keep a page small whatever the file.
const (
	openSmiles  = 12
	maxSmiles   = 72
	maxStrikes  = 250   // in a smile
	maxResidual = 4_000 // points in a chart
)

const percent = 100

// mark is a quote under one model.
type mark struct {
	calib.Point
	held bool
}

// smile is the quotes of one maturity by strike, under each of a day's fits.
type smile struct {
	maturity float64
	marks    [][]mark
}

// smilesOf needs fits that were given the same quotes.
func smilesOf(fits []Fit) (smiles []smile) {
	found := map[float64][][]mark{}
	for i, f := range fits {
		for j, p := range slices.Concat(f.Points, f.Held) {
			t := p.Quote.Maturity
			if found[t] == nil {
				found[t] = make([][]mark, len(fits))
			}
			found[t][i] = append(found[t][i], mark{p, j >= len(f.Points)})
		}
	}
	for _, t := range slices.Sorted(maps.Keys(found)) {
		for _, marks := range found[t] {
			slices.SortStableFunc(marks, func(a, b mark) int { return cmp.Compare(a.Quote.Strike, b.Quote.Strike) })
		}
		smiles = append(smiles, smile{t, found[t]})
	}
	return smiles
}

// thin returns at most n items, evenly spread, with the first and the last.
func thin[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	few := make([]T, n)
	for i := range few {
		few[i] = items[i*(len(items)-1)/(n-1)]
	}
	return few
}

// term names a maturity.
func term(years float64) string {
	count, unit := years, "year"
	if years < 1 {
		count, unit = years*365, "day"
	}
	number := fmt.Sprintf("%.3g", count)
	if number != "1" {
		unit += "s"
	}
	return number + " " + unit
}

var spreadPen = pen{grey, 1.6}

// ringWidth is by how much a hollow dot is wider than its hole.
const ringWidth = 1.4

// nearMoney is how far a smile is drawn, in standard deviations from the forward. The
// far wings of a chain rise so high that a miss at the money would not show beside them.
const nearMoney = 2.5

// near returns the part of a smile near the money, or all of it if that part has few quotes.
func (s smile) near() smile {
	const fewest = 5
	if len(s.marks[0]) == 0 {
		return s
	}
	distance := func(m mark) float64 { return math.Abs(math.Log(m.Quote.Strike / m.Forward)) }
	central := slices.MinFunc(s.marks[0], func(a, b mark) int { return cmp.Compare(distance(a), distance(b)) })
	reach, part := nearMoney*central.Quote.Vol*math.Sqrt(s.maturity), smile{maturity: s.maturity}
	for _, marks := range s.marks {
		part.marks = append(part.marks, slices.DeleteFunc(slices.Clone(marks), func(m mark) bool { return distance(m) > reach }))
	}
	if len(part.marks[0]) < fewest {
		return s
	}
	return part
}

func smileSection(fits []Fit, smiles []smile, colours palette) section {
	s := section{ID: "smiles", Title: "Smiles", Note: fmt.Sprintf("Black implied volatility by strike, within %v standard deviations of the forward, "+
		"which the upright line marks. A model's line joins its exact values at the quoted strikes.", nearMoney)}
	legend := []key{dotKey("quote", ink)}
	if len(fits[0].Held) > 0 {
		legend = append(legend, key{Name: "quote held out", pen: pen{ink, 5}, hollow: true})
	}
	if slices.ContainsFunc(fits[0].Points, func(p calib.Point) bool { return evidence.TwoSided(p.Quote) }) {
		legend = append(legend, key{Name: "bid to ask", pen: spreadPen, reach: vg.Point{Y: 3.5}})
	}
	legend = append(legend, colours.legend(fits)...)

	drawn := thin(smiles, maxSmiles)
	chosen := thin(drawn, openSmiles)
	open, folded := group{Legend: legend}, group{Legend: legend, Folded: true}
	wings := group{Title: "With the far wings", Legend: legend, Folded: true}
	for _, smile := range drawn {
		near := smile.near()
		c := near.chart(fits, colours, maxStrikes)
		c.Wide = len(smiles) == 1
		if len(chosen) == 0 || chosen[0].maturity != smile.maturity {
			folded.Charts = append(folded.Charts, c)
			continue
		}
		open.Charts, chosen = append(open.Charts, c), chosen[1:]
		if len(near.marks[0]) < len(smile.marks[0]) {
			whole := smile.chart(fits, colours, maxStrikes/3)
			whole.Title = term(smile.maturity) + ", all strikes"
			wings.Charts = append(wings.Charts, whole)
		}
	}
	s.Groups = []group{open}
	if n := len(folded.Charts); n > 0 {
		folded.Title = fmt.Sprintf("%d more of the %d maturities", n, len(smiles))
		s.Groups = append(s.Groups, folded)
	}
	if len(wings.Charts) > 0 {
		s.Groups = append(s.Groups, wings)
	}
	return s
}

// chart draws at most so many strikes.
func (s smile) chart(fits []Fit, colours palette, most int) chart {
	quotes := thin(s.marks[0], most)
	c := chart{Title: term(s.maturity), x: axis{label: "strike"}, y: axis{label: "volatility, %"}}
	if len(quotes) > 0 {
		c.Title += fmt.Sprintf(", forward %.6g", quotes[0].Forward)
	}
	if n := len(s.marks[0]); n > len(quotes) {
		c.Title += fmt.Sprintf(" (%d of %d quotes)", len(quotes), n)
	}
	spreads := layer{pen: spreadPen}
	var fitted, held stroke
	for _, m := range quotes {
		at := plotter.XY{X: m.Quote.Strike, Y: percent * m.Quote.Vol}
		if m.held {
			held = append(held, at)
		} else {
			fitted = append(fitted, at)
		}
		if bid, ask, ok := spreadVols(m.Point, fits[0].Market.Discount(s.maturity)); ok {
			spreads.strokes = append(spreads.strokes, stroke{{X: at.X, Y: percent * bid}, {X: at.X, Y: percent * ask}})
		}
	}
	size := vg.Length(2)
	if len(quotes) <= 40 {
		size = 3.4
	}
	c.layers = []layer{spreads, dots(pen{ink, size}, fitted), dots(pen{ink, size + 0.8}, held), dots(pen{color.White, size + 0.8 - ringWidth}, held)}
	for i, f := range fits {
		var line stroke
		for _, m := range thin(s.marks[i], most) {
			line = append(line, plotter.XY{X: m.Quote.Strike, Y: percent * m.ModelVol})
		}
		model := layer{pen{colours[f.name()], lineWidth}, []stroke{line}}
		if len(line) == 1 {
			model.width = size
		}
		c.layers = append(c.layers, model)
	}
	if strikes, vols := c.values(); len(quotes) > 0 && slices.Min(strikes) <= quotes[0].Forward && quotes[0].Forward <= slices.Max(strikes) {
		forward := stroke{{X: quotes[0].Forward, Y: slices.Min(vols)}, {X: quotes[0].Forward, Y: slices.Max(vols)}}
		c.layers = slices.Insert(c.layers, 0, layer{pen{grey, 0.6}, []stroke{forward}})
	}
	return c
}

// spreadVols returns the volatilities of the bid and the ask. A price that has
// none, as a bid below intrinsic value, leaves its end of the bar at the quote.
func spreadVols(p calib.Point, discount float64) (bid, ask float64, ok bool) {
	q := p.Quote
	if !evidence.TwoSided(q) {
		return 0, 0, false
	}
	vol := func(price float64) float64 {
		v, err := market.ImpliedVol(q.Type, p.Forward, q.Strike, q.Maturity, price/discount)
		if err != nil {
			return q.Vol
		}
		return v
	}
	return vol(q.Bid), vol(q.Ask), true
}

// residuals draws each model's errors on one scale, so that the charts can be compared.
func residuals(fits []Fit, smiles []smile, colours palette) section {
	bands := min(len(termColours), len(smiles))
	band := func(b int) []smile { return smiles[b*len(smiles)/bands : (b+1)*len(smiles)/bands] }
	var scatter group
	for b := range bands {
		name := term(band(b)[0].maturity)
		if n := len(band(b)); n > 1 {
			name += " to " + term(band(b)[n-1].maturity)
		}
		scatter.Legend = append(scatter.Legend, dotKey(name, rgb(termColours[b])))
	}
	byTerm := chart{Title: "Root mean square by maturity", x: axis{label: "maturity, years", log: true}, y: axis{label: "vol points", zero: true}}
	var reach []float64
	for i, f := range fits {
		c := chart{Title: f.name(), Wide: len(fits) == 1, x: axis{label: "strike / forward"}, y: axis{label: "model less quote, vol points", zero: true}}
		var rms stroke
		for b := range bands {
			var errors stroke
			for _, s := range band(b) {
				var points []calib.Point
				for _, m := range s.marks[i] {
					points = append(points, m.Point)
					errors = append(errors, plotter.XY{X: m.Quote.Strike / m.Forward, Y: percent * (m.ModelVol - m.Quote.Vol)})
					reach = append(reach, errors[len(errors)-1].Y)
				}
				rms = append(rms, plotter.XY{X: s.maturity, Y: percent * calib.Measure(points).RMSEVol})
			}
			size := vg.Length(2)
			if len(f.Points) <= 300 {
				size = 3.4
			}
			c.layers = append(c.layers, dots(pen{rgb(termColours[b]), size}, thin(errors, maxResidual/bands)))
		}
		scatter.Charts = append(scatter.Charts, c)
		byTerm.layers = append(byTerm.layers, curve(colours[f.name()], rms)...)
	}
	for i := range scatter.Charts {
		scatter.Charts[i].y.include = reach
	}
	s := section{ID: "residuals", Title: "Residuals", Groups: []group{scatter},
		Note: "The error in implied volatility at each quote. A pattern is a shape that the model cannot take."}
	if len(smiles) > 1 {
		byTerm.Wide = true
		s.Groups = append(s.Groups, group{Legend: colours.legend(fits), Charts: []chart{byTerm}})
	}
	return s
}
