package vegas

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/pricer"
)

func TestPortfolioAddsBatchByBatch(t *testing.T) {
	// This vega is 2 ± 1.
	noisy, exact := &Batches{Quotes: make([]Quote, 1), Rows: [][]float64{{1}, {3}}}, &Batches{Quotes: make([]Quote, 1), Rows: [][]float64{{5}}}
	for _, c := range []struct {
		quantity float64
		paths    int64
		want     pricer.Estimate
	}{{1, 100, pricer.Estimate{Value: 14, StdErr: 2}}, {-1, 100, pricer.Estimate{Value: 10}}, {-1, 200, pricer.Estimate{Value: 10, StdErr: 2}}} {
		var p Portfolio
		p.Add(2, exact, pricer.Result{})
		p.Add(1, noisy, pricer.Result{Paths: 100})
		p.Add(c.quantity, noisy, pricer.Result{Paths: c.paths})
		if got := p.Batches().Total(); math.Abs(got.Value-c.want.Value)+math.Abs(got.StdErr-c.want.StdErr) > 1e-12 {
			t.Errorf("with %v of %d paths the sum is %v, want %v", c.quantity, c.paths, got, c.want)
		}
	}
}
