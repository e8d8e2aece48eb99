package conformance

import (
	"crypto/sha256"
	"encoding/binary"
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
		"black-scholes": "98ca0333d7f6f896",
		"merton":        "81310a226d5f7c34",
		"heston":        "bd0b07f6eb37f083",
		"bates":         "2565ee691d8c2493",
	}
	for _, model := range Models() {
		hash := sha256.New()
		for _, product := range Products() {
			for _, precision := range precisions {
				mc := pricer.MonteCarlo{Paths: 2100, Steps: 11, Seed: 5, Precision: precision}
				result, err := mc.Price(t.Context(), m, model, product)
				if err == nil {
					err = binary.Write(hash, binary.LittleEndian, []float64{result.Price, result.StdErr})
				}
				if err != nil {
					t.Fatal(err)
				}
			}
		}
		if name, got := model.Info().Name, fmt.Sprintf("%.8x", hash.Sum(nil)); got != want[name] {
			t.Errorf("%s: the prices' hash is %s, want %s", name, got, want[name])
		}
	}
}
