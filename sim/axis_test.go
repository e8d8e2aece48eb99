package sim

import (
	"math"
	"testing"
)

func TestSkewedKeepsTheMeanOfItsExponential(t *testing.T) {
	const a, z = 0.3, -1.7
	for b := -mostBend; b <= mostBend; b += 1.0 / 1024 {
		want := z*(a+b*z) - (a*a/(1-2*b)-math.Log1p(-2*b))/2
		if got := skewed(a, b, z); !(math.Abs(got-want) < 3e-12) {
			t.Fatalf("with the bend %v the move is %v, want %v", b, got, want)
		}
	}
}
