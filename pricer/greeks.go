package pricer

import "math"

// Estimate is a number and its standard error, which is 0 for a deterministic method.
type Estimate struct {
	Value  float64
	StdErr float64
}

func (e Estimate) finite() bool {
	sum := e.Value + e.StdErr
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// widened returns the estimate with one more independent error, if that is positive.
func (e Estimate) widened(stdErr float64) Estimate {
	if stdErr > 0 {
		e.StdErr = math.Sqrt(float64(e.StdErr*e.StdErr) + float64(stdErr*stdErr))
	}
	return e
}

func (e Estimate) atLeast(stdErr float64) Estimate { return Estimate{e.Value, max(e.StdErr, stdErr)} }

func (e Estimate) over(divisor float64) Estimate {
	return Estimate{e.Value / divisor, e.StdErr / math.Abs(divisor)}
}

// Greeks are the derivatives of a price, each for a whole unit of its input, with all other inputs held.
type Greeks struct {
	Delta Estimate // by the spot
	Gamma Estimate // twice by the spot
	Theta Estimate // by the years that pass, as all of the product's dates come nearer
	Rate  Estimate // by a parallel shift of the interest rate

	// Parameters holds the derivative by each of the model's, under the names of sim.Parameters.
	Parameters map[string]Estimate
}
