package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
)

func indexName(b *pricer.Basket) string {
	return fmt.Sprintf("%s of %s", cmp.Or(b.On, pricer.Sum), words.Counted(len(b.Assets), "asset"))
}

// describeBasket adds the index and, if a trade file lists them, its assets.
func describeBasket(p *page, u service.Underlying) {
	b := u.Basket
	p.row("", "index", fmt.Sprintf("%s, at %.10g today", indexName(b), u.Level))
	if u.Model != nil {
		return
	}
	for i, a := range b.Assets {
		text := a.Model.Info().Name
		if date := u.QuoteDates[i]; date != "" {
			text += " on quotes of " + date
		}
		text += "; " + describeMarket(a.Market, u.Maturity)
		if a.FXVol != 0 {
			text += fmt.Sprintf("; quanto with fx_vol %v and fx_rho %v", a.FXVol, a.FXRho)
		}
		p.row("", "asset "+a.Name, text)
		p.dividendsRow(a.Market, "")
	}
	if len(b.Assets) > 1 {
		p.row("", "correlation", describeCorrelation(b.Correlation))
	}
	p.row("", "paying rate", fmt.Sprintf("%.4g", b.Rate.Rate(u.Maturity)))
}

func describeCorrelation(matrix [][]float64) string {
	var pairs []float64
	for i, row := range matrix {
		pairs = append(pairs, row[:i]...)
	}
	if lowest, highest := slices.Min(pairs), slices.Max(pairs); lowest < highest {
		return fmt.Sprintf("from %.4g to %.4g", lowest, highest)
	}
	return fmt.Sprintf("%.4g", pairs[0])
}

// describeFits leaves an empty line after each.
func describeFits(p *page, fits service.Fits) {
	for _, fit := range fits {
		if fit.Name != "" {
			p.row("Asset " + fit.Name)
		}
		describeFit(p, fit.Value)
		p.row()
	}
}
