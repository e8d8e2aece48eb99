package sim

// CEVJump is [CEV] with the jumps of [Merton], which do not change in time.
type CEVJump struct {
	Nu     Piecewise // volatility at the forward
	Beta   Piecewise // elasticity; 1 is Merton
	Lambda float64   // expected jumps a year
	MuJ    float64   // mean of the log jump
	SigmaJ float64   // standard deviation of the log jump
	Times  Times     `kernel:"shared"`
}

// Info implements [Model].
func (CEVJump) Info() Info {
	info := CEV{}.Info()
	info.Name, info.Summary = "cev-jump", "constant elasticity with lognormal jumps"
	info.Parameters = append(info.Parameters, jumpParameters()...)
	return info
}

// Diffusion returns the model without its jumps. A formula may call it.
func (m CEVJump) Diffusion() CEV { return CEV{Nu: m.Nu, Beta: m.Beta, Times: m.Times} }

func (m CEVJump) jumps() jumps { return jumps{lambda: m.Lambda, mu: m.MuJ, sigma: m.SigmaJ} }

// Drift returns -Lambda (E e^J - 1), the yearly drift that offsets the jumps. A formula may call it.
func (m CEVJump) Drift() float64 { return m.jumps().drift() }

// Pace implements [Dynamics]. Jumps move the local volatility too.
func (m CEVJump) Pace(_ Scheme, maturity float64) Pace {
	variance := m.Lambda * (float64(m.MuJ*m.MuJ) + float64(m.SigmaJ*m.SigmaJ))
	return m.jumps().pace(m.Diffusion().pace(maturity, float64(variance)), maturity)
}

// Process implements [Dynamics].
func (m CEVJump) Process(scheme Scheme, grid *Grid) Process {
	return m.jumps().process(m.Diffusion().Process(scheme, grid), grid)
}
