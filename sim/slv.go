package sim

import "errors"

// SLV is Heston's model with a leverage L, which makes it reprice a local volatility σ:
//
//	dX = -L² v/2 dt + L sqrt(v) dW1,   L²(t, X) = σ²(t, X) / E[v | X]
//	dv = Kappa (Theta - v) dt + Mixing Xi sqrt(v) dW2,   corr(dW1, dW2) = Rho
//
// σ is that of [LocalVol]. A Mixing of 0 gives that model, and 1 is the usual value.
// The leverage is calibrated by particles for each time grid, so it is no part of the model's value.
type SLV struct {
	V0, Kappa, Theta, Xi, Rho float64 // as in [Heston]

	Mixing  float64
	Shift   float64
	Surface LocalSurface
}

// Info implements [Model].
func (SLV) Info() Info {
	mixing := Parameter{Name: "mixing", Meaning: "multiplies xi; 0 is local volatility", Min: 0, Max: 2, FitMin: 0, FitMax: 1}
	return Info{
		Name: "slv", Summary: "Heston with a leverage that reprices a local volatility surface",
		Schemes: []Scheme{QE}, Parameters: append(Heston{}.Info().Parameters, mixing, shiftParameter()),
	}
}

func (m SLV) heston() Heston { return Heston{m.V0, m.Kappa, m.Theta, m.Mixing * m.Xi, m.Rho} }

// Check reports a surface that is missing or not valid, and a variance that no leverage can lift.
func (m SLV) Check() error {
	if err := m.Surface.check(); err != nil {
		return err
	}
	if max(m.V0, m.Kappa*m.Theta) < 1e-8 {
		return errors.New("v0 and kappa times theta are both zero or nearly so, which leaves no variance to lever")
	}
	return nil
}
