package sim

import (
	"math"
	"testing"
)

func TestTwiceTailIsErfc(t *testing.T) {
	for z := -12.0; z <= 12; z += 1.0 / 512 {
		got, want := twiceTail(z), math.Erfc(z/math.Sqrt2)
		if miss := math.Abs(got - want); !(miss <= 3e-10) || z <= 8 && miss > 3e-7*want {
			t.Fatalf("at %v: %v, want %v", z, got, want)
		}
	}
}
