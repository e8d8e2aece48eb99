package reference_test

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/internal/reference"
	"github.com/pathwise/pathwise/sim"
)

func TestGobetCellsAreConsistent(t *testing.T) {
	cells := reference.GobetTables()
	if len(cells) != 415 {
		t.Errorf("got %d cells, want 415", len(cells))
	}
	for _, c := range cells {
		if _, err := sim.New(c.Model, c.Params); err != nil {
			t.Error(err)
		}
		if math.Abs(1e4*(c.ApproxVol-c.ExactVol)-c.ErrorBP) > 1e-3 ||
			math.Abs(c.ErrorBP-c.PublishedSign*c.PublishedBP-c.DifferenceBP) > 1e-3 ||
			c.Reproduced == "yes" && math.Abs(c.DifferenceBP) > c.MatchToleranceBP {
			t.Errorf("inconsistent cell %+v", c)
		}
	}
}
