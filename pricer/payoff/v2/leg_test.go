package payoff

import (
	"math"
	"testing"
)

// The values are sums over 121 pairs of images, with 60 digits.
func TestABridgeStaysInACorridor(t *testing.T) {
	const floor, width = -0.2, 0.5
	for _, c := range []struct{ from, to, variance, want float64 }{
		{0.3, 0.6, 0.01, 1},
		{0.001, 0.002, 0.0001, 0.03921056084768},
		{0.02, 0.97, 0.089, 0.1619589594061},
		{0.02, 0.97, 0.091, 0.1563071995716},
		{0.5, 0.5, 0.089, 0.9927360418242},
		{0.5, 0.5, 0.091, 0.9917814245129},
		{0.05, 0.1, 0.2, 0.04866978263586},
		{0.9, 0.2, 0.5, 0.08896426985347},
		{0.4, 0.5, 3, 3.077078756312e-6},
		{0.4, 0.5, 1e9, 0},
		{0.4, 0.5, 0, 1},
		{0.4, 1.1, 0.2, 0},
		{-0.1, 0.5, 0.01, 0},
	} {
		leg := Leg{From: floor + width*c.from, To: floor + width*c.to, Variance: width * width * c.variance}
		if got := leg.Within(floor, floor+width); !(math.Abs(got-c.want) < 1e-9) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
