package report

import (
	"fmt"
	"io"
)

// figureSmiles is how many maturities [WriteSmiles] draws.
const figureSmiles = 6

// WriteSmiles draws a fit's quotes and the model's values near the money, at a few maturities, as SVG.
func WriteSmiles(w io.Writer, f Fit) error {
	smiles := smilesOf([]Fit{f})
	drawn := thin(smiles, figureSmiles)
	figure := Figure{
		Title: "The fit of " + f.name(),
		Note:  fmt.Sprintf("%d of %d maturities. The root mean square error is %.3g vol points.", len(drawn), len(smiles), percent*f.Errors.RMSEVol),
	}
	if f.Date != "" {
		figure.Title += " on " + f.Date
	}
	for _, s := range drawn {
		figure.Panels = append(figure.Panels, s.near().panel(f.name()))
	}
	return figure.svg(w)
}

// panel draws the first fit of a smile.
func (s smile) panel(name string) Panel {
	fitted, held, model := Series{Name: "quote", Style: Dots}, Series{Name: "quote held out", Style: Dots}, Series{Name: name}
	for _, m := range thin(s.marks[0], maxStrikes) {
		quotes := &fitted
		if m.held {
			quotes = &held
		}
		quotes.X, quotes.Y = append(quotes.X, m.Quote.Strike), append(quotes.Y, percent*m.Quote.Vol)
		model.X, model.Y = append(model.X, m.Quote.Strike), append(model.Y, percent*m.ModelVol)
	}
	if len(model.X) == 1 {
		model.Style = Dots
	}
	p := Panel{Title: term(s.maturity), X: "strike", Y: "volatility, %", Series: []Series{fitted, model}}
	if held.X != nil {
		p.Series = append(p.Series, held)
	}
	return p
}
