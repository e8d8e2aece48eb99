package sim

import (
	"embed"
	"errors"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/kernels"
)

//go:embed cevjump.go
var cevJumpSource embed.FS

func init() { kernels.Register[CEVJump](cevJumpSource) }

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

func (CEVJump) example() facts.Values { return CEV{}.example().With(jumpExample()) }

func (CEVJump) guess(s facts.Surface) facts.Values { return CEV{}.guess(s).With(jumpGuess(s)) }

func (CEVJump) nested() []facts.Nested {
	return []facts.Nested{
		{Model: Merton{}, Renamed: map[string]string{"sigma": "nu"}, Same: facts.Values{"beta": 1}},
		{Model: CEV{}, Same: facts.Values{"lambda": 0}},
	}
}

// search keeps the expansion from fitting the quotes with its own error. Every
// candidate pays for the sum over jumps, so it is kept short; the polish can go beyond it.
func (CEVJump) search() facts.Search {
	const mostJumps = 12 // expected up to the last maturity
	return facts.Search{
		ExpansionBounds: map[string][2]float64{"beta": {0, 1}},
		Series:          func(longest float64) facts.Values { return facts.Values{"lambda": mostJumps / longest} },
	}
}

func (CEVJump) view() (*facts.View, error) {
	return nil, errors.New("cev-jump needs an equation solved for each price along a path")
}

func (m CEVJump) shiftVol(s *volShift) Model {
	m.Nu = m.Nu.each(s.vol)
	return m
}

func (CEVJump) pathwise() facts.Pathwise { return CEV{}.pathwise() }
