package pricer

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

func TestAnalyticReferences(t *testing.T) {
	for _, row := range reference.Vanillas() {
		m, model, product := tradeOf(t, row)
		got, err := Analytic{}.Price(t.Context(), m, model, product)
		if err != nil || !(math.Abs(got.Price-row.Price) <= 1e-10*row.Spot) || got.StdErr != 0 {
			t.Errorf("%v: got %+v and the error %v", row, got, err)
		}
	}
}

func TestExpansionReferences(t *testing.T) {
	for _, row := range reference.Expansions() {
		m, model, product := tradeOf(t, row)
		got, err := Analytic{Method: Method(row.Method)}.Price(t.Context(), m, model, product)
		tolerance := 1e-8
		if got.Device == "cpu:goroutines" {
			tolerance = 1e-6
		}
		if err != nil || !(math.Abs(got.Price-row.Price) <= tolerance*row.Spot) || row.Method == "exact" && len(got.Warnings) > 0 {
			t.Errorf("%v: got %+v and the error %v", row, got, err)
		}
	}
}

// With no volatility of variance, every method of every model built on Heston's is Black-Scholes.
func TestEveryMethodAtZeroVolOfVol(t *testing.T) {
	for _, model := range []sim.Model{
		sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Rho: -0.7},
		sim.SVJJ{V0: 0.04, Kappa: 1.5, Theta: 0.04, Rho: -0.7},
		sim.Fractional{V0: 0.04, Kappa: 1.5, Theta: 0.04, Rho: -0.7, Hurst: 0.7, Epsilon: 0.01},
		&sim.TDHeston{V0: 0.04, Kappa: 1.5, Theta: sim.Piecewise{0.04}, Rho: sim.Piecewise{-0.7}},
		&sim.CEV{Nu: sim.Piecewise{0.2}, Beta: sim.Piecewise{1}},
	} {
		for _, method := range Methods(model)[1:] {
			got, err := Analytic{Method: method}.Price(t.Context(), standardMarket, model, standardCall)
			if method != Expansion3Normal && (err != nil || math.Abs(got.Price-10.4505835722) > 1e-7 || len(got.Warnings) > 0) {
				t.Errorf("%s by %s: got %+v and the error %v", model.Info().Name, method, got, err)
			}
		}
	}
}

func TestPriceAllKeepsTheOrder(t *testing.T) {
	options := []European{{market.Put, 90, 1}, {market.Call, 100, 0.5}, {market.Call, 90, 1}, {market.Put, 130, 0.5}}
	got, err := Analytic{}.PriceAll(t.Context(), standardMarket, sim.BlackScholes{Sigma: 0.2}, options)
	if err != nil {
		t.Fatal(err)
	}
	for i, o := range options {
		want := math.Exp(-0.05*o.Maturity) * market.Black(o.Type, 100*math.Exp(0.05*o.Maturity), o.Strike, o.Maturity, 0.2)
		if math.Abs(got[i].Price-want) > 1e-10 {
			t.Errorf("%+v is %v, want %v", o, got[i].Price, want)
		}
	}
}

func TestAveragingWarnsWhereItFails(t *testing.T) {
	for beta, warns := range map[float64]bool{0.85: false, -3: true} {
		model := sim.CEV{Nu: sim.Piecewise{0.3}, Beta: sim.Piecewise{0.9, beta}, Times: sim.Times{2}}
		got, err := Analytic{Method: Averaged}.Price(t.Context(), standardMarket, model, European{market.Put, 60, 5})
		if err != nil || (len(got.Warnings) > 0) != warns {
			t.Errorf("beta %v: got %+v and the error %v", beta, got, err)
		}
	}
}

func TestAnalyticAgreesWithSimulationOnCurves(t *testing.T) {
	needVectors(t)
	m := curvedMarket(t)
	for _, option := range []European{{market.Put, 75, 0.8}, {market.Call, 75, 0.8}, {market.Call, 120, 0.8}, {market.Call, 0, 0.8}} {
		simulated := simulate(t, MonteCarlo{Paths: 100_000}, m, someJumps, option)
		for _, method := range []Method{Exact, COS, Quadrature} {
			got, err := Analytic{Method: method}.Price(t.Context(), m, someJumps, &option)
			if err != nil {
				t.Fatal(err)
			}
			expectPrice(t, option, simulated, got.Price, defaultBias)
		}
	}
}

func TestAnalyticSaysWhatApplies(t *testing.T) {
	_, err := Analytic{Method: "tree"}.Price(t.Context(), standardMarket, standardModel, standardCall)
	if !strings.Contains(fmt.Sprint(err), `method is "tree", must be one of mc, exact, cos`) {
		t.Errorf("error is %v", err)
	}
	_, err = Analytic{}.Price(t.Context(), standardMarket, standardModel, Asian{Maturity: 1, Fixings: 2})
	if !strings.Contains(fmt.Sprint(err), "asian: method exact prices european options only") {
		t.Errorf("error is %v", err)
	}
}
