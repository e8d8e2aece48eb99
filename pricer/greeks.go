package pricer

import (
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/internal/greeks"
)

// Estimate is a number and its standard error, which is 0 for a deterministic method.
type Estimate struct {
	Value  float64
	StdErr float64
}

// Greeks are the derivatives of a price, each for a whole unit of its input, with all other inputs held.
type Greeks struct {
	Delta Estimate // by the spot
	Gamma Estimate // twice by the spot
	Theta Estimate // by the years that pass, as all of the product's dates come nearer
	Rate  Estimate // by a parallel shift of the interest rate

	// Parameters holds the derivative by each of the model's, under the names of sim.Parameters.
	Parameters map[string]Estimate

	// A basket has these two. With several assets they take the place of Delta, Gamma and Parameters.
	Assets      []AssetGreeks
	Correlation [][]Estimate // by each, as both of its entries change; the diagonal is zero

	// RateNodes has the derivative by the zero rate at each node of the rate curve. They add up to Rate. A flat curve has none.
	RateNodes []CurveGreek
	// Dividends has the derivative by each discrete dividend that is to come. With several assets, each has its own.
	Dividends []CurveGreek

	// Methods says how each of the others was found.
	Methods GreekMethods
}

// AssetGreeks are the derivatives by one asset of a basket. The index's initial levels stay.
type AssetGreeks struct {
	Name         string
	Delta, Gamma Estimate
	Parameters   map[string]Estimate
	Dividends    []CurveGreek
	Methods      GreekMethods // of Delta, Gamma and Parameters
}

// CurveGreek is the derivative by one node of the rate curve, or by one dividend.
type CurveGreek struct {
	Time float64 // of the node or the ex-date, in years from today
	// Proportional says that it is by a dividend's Share, and not by its Cash. A dividend that has both is listed twice.
	Proportional bool
	Estimate
	Method Differentiation
}

// Differentiation names a way to find a derivative. See docs/greeks.md.
type Differentiation string

// The ways.
const (
	Bump            Differentiation = "bump"             // finite differences; in a simulation, on the same random numbers
	Adjoint         Differentiation = "adjoint"          // the pathwise derivative, from one reverse sweep
	SmoothedAdjoint Differentiation = "smoothed-adjoint" // likewise, of the payoff with its jumps smoothed
)

// GreekMethods has a method for each of the [Greeks] of the same name. An empty one marks a Greek that was not computed.
type GreekMethods struct {
	Delta, Gamma, Theta, Rate Differentiation
	Parameters                map[string]Differentiation
	Correlation               [][]Differentiation
}

// publish gives Greeks their public form.
func (u underlying) publish(g *greeks.Greeks) *Greeks {
	if g == nil {
		return nil
	}
	public := &Greeks{}
	if len(g.Assets) == 1 {
		own := publishAsset(g.Assets[0])
		public.Delta, public.Gamma, public.Parameters, public.Dividends, public.Methods = own.Delta, own.Gamma, own.Parameters, own.Dividends, own.Methods
	}
	public.Theta, public.Methods.Theta = publishGreek(g.Theta)
	public.Rate, public.Methods.Rate = publishGreek(g.Rate)
	for _, node := range g.RateNodes {
		e, method := publishGreek(node.Greek)
		public.RateNodes = append(public.RateNodes, CurveGreek{Time: node.Time, Estimate: e, Method: method})
	}
	for i := 0; u.byAsset && i < len(g.Assets); i++ {
		own := publishAsset(g.Assets[i])
		own.Name = u.assets[i].Name
		row, methods := make([]Estimate, len(g.Assets)), make([]Differentiation, len(g.Assets))
		for j := 0; g.Correlation != nil && j < len(row); j++ {
			row[j], methods[j] = publishGreek(g.Correlation[i][j])
		}
		public.Assets, public.Correlation = append(public.Assets, own), append(public.Correlation, row)
		public.Methods.Correlation = append(public.Methods.Correlation, methods)
	}
	return public
}

func publishAsset(a greeks.Asset) AssetGreeks {
	own := AssetGreeks{Parameters: map[string]Estimate{}, Methods: GreekMethods{Parameters: map[string]Differentiation{}}}
	own.Delta, own.Methods.Delta = publishGreek(a.Delta)
	own.Gamma, own.Methods.Gamma = publishGreek(a.Gamma)
	for name, g := range a.Parameters {
		own.Parameters[name], own.Methods.Parameters[name] = publishGreek(g)
	}
	for _, d := range a.Dividends {
		e, method := publishGreek(d.Greek)
		own.Dividends = append(own.Dividends, CurveGreek{Time: d.Time, Proportional: d.Proportional, Estimate: e, Method: method})
	}
	return own
}

func publishGreek(g greeks.Greek) (Estimate, Differentiation) {
	return publishEstimate(g.Estimate), Differentiation(g.Method)
}

// certain returns a derivative that has no standard error.
func certain(value float64) greeks.Greek {
	return greeks.Greek{Estimate: engine.Estimate{Value: value}, Method: greeks.Bump}
}

func publishEstimate(e engine.Estimate) Estimate { return Estimate{e.Value, e.StdErr} }
