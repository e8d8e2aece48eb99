package conformance

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

// Other tests show that the prices are right. This one pins their bits, so that
// a run on another architecture, or with GOAMD64=v3, shows that they are the same there.
func TestBitsAreTheSameOnEveryArchitecture(t *testing.T) {
	rate, err := market.NewCurve([]float64{0.1, 0.3, 2}, []float64{0.031, 0.047, 0.029})
	if err != nil {
		t.Fatal(err)
	}
	m := market.Market{Spot: 101.3, Rate: rate, Dividend: market.FlatCurve(0.013)}
	want := map[string]string{
		"black-scholes": "764658a6feda09d4",
		"merton":        "9c6a5b1c9f4022b9",
		"kou":           "16b6fc7576ff6a3d",
		"heston":        "83b5360c18173ee2",
		"bates":         "45d895e7ed25b98f",
		"svjj":          "83632f472804fd21",
		"fractional":    "b48920b70814d7ae",
		"td-heston":     "ece144f2e3abf36d",
		"regime-heston": "38d1d17688001b88",
		"msv":           "1a621ae722c6c9fc",
		"cev":           "cc452afa4854cf2d",
		"local-vol":     "cbef931f2a0b957b",
		"slv":           "4946324f2541b5f1",
		"estimators":    "2a5a784b341ae10d",
		"rough-bergomi": "6c603c7aed3d1463",
		"windows":       "168a3a914078df54",
		"baskets":       "61e07d6e1fcd52ed",
		"cev-jump":      "848626ab01d70e0e",
	}
	bits := map[string][]byte{}
	usual := trades()
	for i, trade := range append(usual, windowTrades()...) {
		for _, precision := range precisions {
			mc := pricer.MonteCarlo{Paths: 1100, Steps: 11, Seed: 5, Scheme: trade.scheme, Precision: precision}
			result, err := mc.Price(t.Context(), m, trade.model, trade.product)
			if err != nil {
				t.Fatal(err)
			}
			name := trade.model.Info().Name
			if i >= len(usual) {
				name = "windows"
			}
			bits[name] = fmt.Appendf(bits[name], "%x %x\n", result.Price, result.StdErr)
		}
	}
	for _, e := range estimators() {
		numbers, err := e.numbers(t.Context(), nil, m)
		if err != nil {
			t.Fatal(err)
		}
		bits["estimators"] = fmt.Appendf(bits["estimators"], "%x\n", numbers)
	}
	numbers, err := basketNumbers(t.Context(), nil, true)
	if err != nil {
		t.Fatal(err)
	}
	bits["baskets"] = fmt.Appendf(nil, "%x\n", numbers)
	for name, text := range bits {
		if got := fmt.Sprintf("%.8x", sha256.Sum256(text)); got != want[name] {
			t.Errorf("%s: the prices' hash is %s, want %s", name, got, want[name])
		}
	}
}
