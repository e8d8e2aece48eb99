package carry

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
)

// Curve is one rate, or zero rates at several times.
type Curve struct {
	flat  float64
	nodes []node
}

type node struct {
	dated
	rate float64
}

// Flat returns the curve that has one rate.
func Flat(rate float64) *Curve { return &Curve{flat: rate} }

// IsCurve tells a list of zero rates from one number.
func IsCurve(text string) bool { return strings.Contains(text, ":") }

// ParseCurve reads a number, or a list such as 6M:0.04/2:3.5% in any order.
// If inPercent, the rates of a list are percentages even without their sign.
func ParseCurve(text string, inPercent bool) (*Curve, error) {
	if !IsCurve(text) {
		rate, err := request.ParseNumber(text)
		if err != nil {
			return nil, fmt.Errorf("%w, or zero rates such as 0.5:0.04/2:0.035", err)
		}
		return Flat(rate), nil
	}
	c := &Curve{}
	return c, eachItem(text, "TIME:RATE, such as 0.5:0.04", 1, func(item dated, rest []string) error {
		rate, percent, err := parseAmount(rest[0])
		if err != nil {
			return fmt.Errorf("the rate %w", err)
		}
		if inPercent && !percent {
			rate /= 100
		}
		c.nodes = append(c.nodes, node{item, rate})
		return nil
	})
}

// Rate returns the rate of a curve that was given as one number, and else nil. It takes nil.
func (c *Curve) Rate() *float64 {
	if c == nil || c.nodes != nil {
		return nil
	}
	return &c.flat
}

// At returns the curve on a valuation date, which is zero if it is unknown. The market that takes it checks a flat rate.
func (c *Curve) At(today calendar.Date) (market.Curve, error) {
	if c.nodes == nil {
		return market.FlatCurve(c.flat), nil
	}
	type timed struct {
		node
		years float64
	}
	all := make([]timed, len(c.nodes))
	for i, n := range c.nodes {
		years, err := n.years(n.time, today)
		if err != nil {
			return market.Curve{}, err
		}
		if years <= 0 {
			return market.Curve{}, n.fault(errors.New("the time of a zero rate must be after the valuation date"))
		}
		if _, err := market.NewCurve([]float64{years}, []float64{n.rate}); err != nil {
			return market.Curve{}, n.fault(errors.New(strings.TrimPrefix(err.Error(), "curve: ")))
		}
		all[i] = timed{n, years}
	}
	slices.SortStableFunc(all, func(a, b timed) int { return cmp.Compare(a.years, b.years) })
	var times, rates []float64
	for i, n := range all {
		if i > 0 && n.years == all[i-1].years {
			return market.Curve{}, fmt.Errorf("%s and %s are at the same time; give one", all[i-1].name, n.name)
		}
		times, rates = append(times, n.years), append(rates, n.rate)
	}
	return market.NewCurve(times, rates)
}
