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
		"heston":        "ff08b71eef1e3685",
		"bates":         "1c5bd851aca12d0c",
		"svjj":          "313890fe1328ddc5",
		"fractional":    "ccb613ff2c1f5e0c",
		"td-heston":     "8ad24a23e92ad472",
		"regime-heston": "f18eef0486d59b80",
		"msv":           "291b4750110eb1f7",
		"cev":           "23fa2cc70733b1a6",
		"local-vol":     "14f748d7a8e84237",
		"slv":           "825df12d028c4f98",
		"estimators":    "19cfccdad6c6f17c",
		"rough-bergomi": "8c1b71bcf5d2bfac",
		"windows":       "97e72dc91e6e88b9",
		"baskets":       "dfa7f81c71b1b5ba",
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
