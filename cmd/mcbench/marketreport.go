package main

import (
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/market"
)

// describeMarket gives the zero rates to a maturity.
func describeMarket(m market.Market, maturity float64) string {
	text := fmt.Sprintf("spot %.10g, rate %.4g, dividend %.4g", m.Spot, m.Rate.Rate(maturity), m.Dividend.Rate(maturity))
	if m.Rate.Times() != nil || m.Dividend.Times() != nil {
		text += " (zero rates to the maturity)"
	}
	return text
}

// describeDividends returns the first of a market's dividends, and what the cash ones are worth.
func describeDividends(m market.Market) string {
	const mostShown = 6
	var items []string
	for _, d := range m.Dividends[:min(len(m.Dividends), mostShown)] {
		var amounts []string
		if d.Share != 0 {
			amounts = append(amounts, fmt.Sprintf("%.6g%%", 100*d.Share))
		}
		if d.Cash != 0 || d.Share == 0 {
			amounts = append(amounts, fmt.Sprintf("%.6g", d.Cash))
		}
		items = append(items, fmt.Sprintf("%s at %.4g", strings.Join(amounts, " and "), d.Time))
	}
	text := strings.Join(items, ", ") + " years"
	if more := len(m.Dividends) - len(items); more > 0 {
		text += fmt.Sprintf(", and %d more", more)
	}
	if worth := m.Escrow(0); worth > 0 {
		text += fmt.Sprintf("; the cash is worth %.6g today", worth)
	}
	return text
}

// dividendsRow adds a row if the market has dividends. It begins with the cells that indent it.
func (p *page) dividendsRow(m market.Market, indent ...string) {
	if len(m.Dividends) > 0 {
		p.row(append(indent, "dividends", describeDividends(m))...)
	}
}
