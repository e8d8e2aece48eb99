package evidence

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/sim"
)

// Drift is how one parameter moved over the days.
type Drift struct {
	Name      string  `json:"name"` // as in [sim.Parameters]
	Days      int     `json:"days"` // that have it; the number of pieces may vary
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`    // the sample's standard deviation; 0 for one day
	Change    float64 `json:"daily_change"` // mean absolute change from one fit to the next; 0 for one day
}

// Stability sums up the fits of one model, in the order of their days.
func Stability(models []sim.Model) []Drift {
	var drifts []Drift
	series := map[string][]float64{}
	for _, model := range models {
		values := sim.Values(model)
		for i, p := range sim.Parameters(model) {
			if series[p.Name] == nil {
				drifts = append(drifts, Drift{Name: p.Name})
			}
			series[p.Name] = append(series[p.Name], values[i])
		}
	}
	for i := range drifts {
		d := &drifts[i]
		x := series[d.Name]
		d.Days, d.Mean = len(x), x[0]
		for j := 1; j < len(x); j++ {
			d.Change += math.Abs(x[j]-x[j-1]) / float64(len(x)-1)
		}
		if d.Change > 0 { // a fixed parameter shows no rounding as if it were movement
			d.Mean, d.Deviation = stat.MeanStdDev(x, nil)
		}
	}
	return drifts
}
