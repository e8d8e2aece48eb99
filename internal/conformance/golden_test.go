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
		"black-scholes": "bca8710a2dc9d337",
		"merton":        "4a3944ee86a6ddf3",
		"kou":           "43c8393c58017ced",
		"heston":        "245f126ba8816c1a",
		"bates":         "53b787302e4eb625",
		"svjj":          "c9ed909046252af3",
		"fractional":    "51b0861f0a7611cc",
		"td-heston":     "e3168f400e44f59d",
		"regime-heston": "682f63a374433fae",
		"msv":           "291b4750110eb1f7",
		"cev":           "23fa2cc70733b1a6",
		"local-vol":     "d8e87688d8b62562",
		"slv":           "6c26103936e24bd0",
		"estimators":    "1dae2e45810e30f5",
		"rough-bergomi": "8c1b71bcf5d2bfac",
		"windows":       "97e72dc91e6e88b9",
		"baskets":       "ad2f31f25e54b39f",
		"cev-jump":      "204f6948be1c72f0",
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
