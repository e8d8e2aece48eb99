package estimate

import "math"

// forecast guesses how many lanes a tolerance will take. It serves Progress alone.
type forecast struct {
	most  int64
	sobol bool

	lanes             int64
	first, firstError float64 // the lanes and the error of the first round
}

// update takes the error after so many lanes. That of Sobol sampling may fall faster than 1/sqrt(lanes), so its rate is measured.
func (f *forecast) update(lanes int64, stdErr, wanted, fewest float64) {
	if f.first == 0 {
		f.first, f.firstError = float64(lanes), stdErr
	}
	rate := 0.5
	if measured := math.Log(f.firstError/stdErr) / math.Log(float64(lanes)/f.first); f.sobol && measured > rate {
		rate = min(measured, 1)
	}
	if needed := max(float64(lanes)*math.Pow(stdErr/wanted, 1/rate), fewest, 1); !math.IsNaN(needed) {
		f.lanes = int64(min(needed, float64(f.most)))
	}
}
