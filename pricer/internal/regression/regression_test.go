package regression

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestAddAllRecoversALine(t *testing.T) {
	const stride = 5 // the last two numbers of a row are no part of it
	r := rand.New(rand.NewPCG(1, 2))
	for count := 2; count < 12; count++ {
		var rows []float64
		for range count {
			x := r.NormFloat64()
			rows = append(rows, 1, x, 3-2*x, math.NaN(), math.NaN())
		}
		fit := New(2)
		fit.AddAll(rows, stride)
		if w, _ := fit.Solve(); !(math.Abs(w[0]-3)+math.Abs(w[1]+2) < 1e-9) {
			t.Errorf("%d rows give %v, want [3 -2]", count, w)
		}
	}
}
