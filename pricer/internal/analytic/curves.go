package analytic

import (
	"fmt"

	"github.com/pathwise/pathwise/pricer/internal/curves"
)

// curveInput is a node of the rate curve or a dividend, and the first step of its differences.
type curveInput struct {
	name  string
	step  float64
	shift shift // nil if it changes nothing
	store func(*Greeks, float64)
}

// curveInputs takes the step that suits the rate, the maturity, and the last time at which something is paid.
func (s scenario) curveInputs(step, maturity, paid float64) (inputs []curveInput, warnings []string) {
	nodes, dividends := s.market.Rate.Times(), curves.Dividends(s.market)
	if tooMany := curves.TooMany(len(nodes), "nodes of the rate curve"); tooMany != nil {
		nodes, warnings = nil, tooMany
	}
	if tooMany := curves.TooMany(len(dividends), "dividends"); tooMany != nil {
		dividends, warnings = nil, append(warnings, tooMany...)
	}
	reaching := curves.Reaching(nodes, curves.Horizon(s.market, paid))
	for i, t := range nodes {
		in := curveInput{name: fmt.Sprintf("the rate at %.4g", t), step: step, store: func(g *Greeks, e float64) { g.RateNodes = append(g.RateNodes, e) }}
		if i < reaching {
			in.shift = func(x float64, to *scenario) bool {
				to.market.Rate = s.market.Rate.Plus(x, curves.Tent(nodes, i))
				return to.netSpot() > 0
			}
		}
		inputs = append(inputs, in)
	}
	for _, d := range dividends {
		down, up, whole := d.Room(s.market)
		inputs = append(inputs, curveInput{
			name: fmt.Sprintf("the dividend at %.4g", d.Time), step: min(step*maturity*whole, up/4),
			store: func(g *Greeks, e float64) { g.Dividends = append(g.Dividends, e) },
			shift: func(x float64, to *scenario) bool {
				to.market = d.Shift(s.market, x)
				return x > -down && x < up
			},
		})
	}
	return inputs, warnings
}

// byCurves finds the derivatives by each node of the rate curve and by each dividend.
func (s *sensitivity) byCurves(step float64) error {
	inputs, warnings := s.base.curveInputs(step, s.strip.maturity, max(s.strip.maturity, s.strip.payment))
	for i := range s.greeks {
		s.warnings[i] = append(s.warnings[i], warnings...)
	}
	for _, in := range inputs {
		if in.shift == nil {
			for i := range s.greeks {
				in.store(&s.greeks[i], 0)
			}
		} else if err := s.set(in.name, s.along(in.step, in.shift), in.store); err != nil {
			return err
		}
	}
	return nil
}
