package pricer

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/market"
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
