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
		"black-scholes": "0f8d5b4de2a3fc82",
		"merton":        "7ed3a45e1a6d2423",
		"heston":        "cef90a327d05bf89",
		"bates":         "8f37ed8528df0d9b",
		"svjj":          "52daf90156cdc60f",
		"fractional":    "793c713a792802fa",
		"td-heston":     "55a01cadaaaeb7d2",
		"regime-heston": "6ed2c63a378bba2b",
		"msv":           "5c295d11e697a490",
		"cev":           "4c2bd294a9ef1e99",
		"cev-jump":      "b7796b8cfa8c5e4d",
	}
	bits := map[string][]byte{}
	for _, trade := range trades() {
		for _, precision := range precisions {
			mc := pricer.MonteCarlo{Paths: 1100, Steps: 11, Seed: 5, Scheme: trade.scheme, Precision: precision}
			result, err := mc.Price(t.Context(), m, trade.model, trade.product)
			if err != nil {
				t.Fatal(err)
			}
			name := trade.model.Info().Name
			bits[name] = fmt.Appendf(bits[name], "%x %x\n", result.Price, result.StdErr)
		}
	}
	for name, text := range bits {
		if got := fmt.Sprintf("%.8x", sha256.Sum256(text)); got != want[name] {
			t.Errorf("%s: the prices' hash is %s, want %s", name, got, want[name])
		}
	}
}
