package service

import "github.com/pathwise/pathwise/pricer"

type greekJSON struct {
	estimateJSON
	Method pricer.Differentiation `json:"method,omitempty"`
}

// newGreekJSON returns nil for a Greek that was not computed.
func newGreekJSON(e pricer.Estimate, method pricer.Differentiation) *greekJSON {
	if method == "" {
		return nil
	}
	return &greekJSON{estimateJSON(e), method}
}

type greeksJSON struct {
	Delta *greekJSON `json:"delta,omitempty"` // several assets have one each instead
	Gamma *greekJSON `json:"gamma,omitempty"`
	Theta *greekJSON `json:"theta,omitempty"`
	Rate  *greekJSON `json:"rate,omitempty"`
}

type assetGreeksJSON struct {
	Delta         *greekJSON            `json:"delta,omitempty"`
	Gamma         *greekJSON            `json:"gamma,omitempty"`
	Sensitivities map[string]*greekJSON `json:"sensitivities,omitempty"`
	ByDividends   []curveGreekJSON      `json:"dividend_sensitivities,omitempty"`
}

type curveGreekJSON struct {
	Time float64 `json:"time"`
	Kind string  `json:"kind,omitempty"` // of a dividend: cash or share
	greekJSON
}

func (p *RiskJSON) addGreeks(g *pricer.Greeks) {
	by := g.Methods
	greeks := greeksJSON{newGreekJSON(g.Delta, by.Delta), newGreekJSON(g.Gamma, by.Gamma), newGreekJSON(g.Theta, by.Theta), newGreekJSON(g.Rate, by.Rate)}
	if greeks != (greeksJSON{}) {
		p.Greeks = &greeks
	}
	p.Sensitivities, p.ByDividends = newSensitivitiesJSON(g.Parameters, by), newDividendsJSON(g.Dividends)
	for _, node := range g.RateNodes {
		p.ByRates = append(p.ByRates, curveGreekJSON{Time: node.Time, greekJSON: greekJSON{estimateJSON(node.Estimate), node.Method}})
	}
	for _, a := range g.Assets {
		p.Assets = append(p.Assets, Named[assetGreeksJSON]{a.Name, assetGreeksJSON{
			newGreekJSON(a.Delta, a.Methods.Delta), newGreekJSON(a.Gamma, a.Methods.Gamma), newSensitivitiesJSON(a.Parameters, a.Methods), newDividendsJSON(a.Dividends),
		}})
	}
	for i := 0; by.Theta != "" && i < len(g.Correlation); i++ { // they come with theta
		var row []greekJSON
		for j, e := range g.Correlation[i] {
			row = append(row, greekJSON{estimateJSON(e), by.Correlation[i][j]})
		}
		p.Correlation = append(p.Correlation, row)
	}
}

func newSensitivitiesJSON(parameters map[string]pricer.Estimate, by pricer.GreekMethods) map[string]*greekJSON {
	sensitivities := map[string]*greekJSON{}
	for name, e := range parameters {
		sensitivities[name] = newGreekJSON(e, by.Parameters[name])
	}
	return sensitivities
}

func newDividendsJSON(dividends []pricer.CurveGreek) (all []curveGreekJSON) {
	for _, d := range dividends {
		own := curveGreekJSON{d.Time, "cash", greekJSON{estimateJSON(d.Estimate), d.Method}}
		if d.Proportional {
			own.Kind = "share"
		}
		all = append(all, own)
	}
	return all
}
