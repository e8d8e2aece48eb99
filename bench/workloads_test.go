package bench

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// The expected prices are those of the Numba peer in bench/peers, with its standard errors.
// Its exercise policy is a little poorer, for which the best-of has an allowance.
func TestWorkloadsAgreeWithThePeers(t *testing.T) {
	testtool.NeedLong(t)
	for i, want := range []struct{ price, stdErr, allowance float64 }{{0.92922, 0.00003, 0}, {14.896, 0.075, 0.05}} {
		w := Workloads()[i]
		w.Settings.Greeks = false
		r, err := Meter{Paths: 1 << 15, Budget: 1}.Time(t.Context(), w)
		if err != nil || math.Abs(r.Price-want.price) > 4*math.Hypot(r.StdErr, want.stdErr)+want.allowance {
			t.Errorf("%s: %v ± %v, error %v; want %v", w.Name, r.Price, r.StdErr, err, want.price)
		}
	}
}
