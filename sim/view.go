package sim

import (
	"math"

	"github.com/pathwise/pathwise/internal/facts"
)

// The views that several models give a hedger.

// constantVolatilityView is for a model with independent increments, such as a jump
// diffusion, whose first parameter is the volatility of its continuous part.
func constantVolatilityView(m Model) *facts.View {
	sigma := Values(m)[0]
	return &facts.View{
		Today:   sigma * sigma,
		Load:    func(t, maturity float64) (a, b float64) { return maturity - t, 0 },
		Restart: restartWithFirst(m, math.Sqrt),
	}
}

// squareRootView is for a model that has the variance of the given diffusion, and whose first parameter is its V0.
func squareRootView(m Model, diffusion Heston) *facts.View {
	decaying, inflow := Heston{V0: 1, Kappa: diffusion.Kappa}, Heston{Kappa: diffusion.Kappa, Theta: diffusion.Theta}
	return &facts.View{
		Today: diffusion.V0,
		State: observedVariance,
		Load: func(t, maturity float64) (a, b float64) {
			return decaying.TotalVariance(maturity - t), inflow.TotalVariance(maturity - t)
		},
		Restart: restartWithFirst(m, func(v float64) float64 { return v }),
	}
}

func observedVariance(_, variance float64) float64 { return variance }

// restartWithFirst restarts a model that does not change in time, and whose first parameter holds its state.
func restartWithFirst(m Model, parameter func(v float64) float64) func(t, maturity, v, w float64) (facts.Model, float64) {
	return func(t, maturity, v, _ float64) (facts.Model, float64) {
		values := Values(m)
		values[0] = parameter(min(v, facts.MaxVariance))
		restarted, _ := WithValues(m, values) // they are its own, so their number is right
		return restarted, maturity - t
	}
}
