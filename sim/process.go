package sim

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed bates.go blackscholes.go complex.go heston.go jumps.go merton.go process.go riccati.go
var formulas embed.FS

func init() { kernels.Register[Move](formulas) }

// Scheme names a way to advance a model by one time step.
type Scheme string

// The schemes. Info lists those that a model has.
const (
	Euler Scheme = "euler" // with full truncation of a negative variance
	Exact Scheme = "exact" // without bias at any step
)

// ChooseScheme returns the scheme if m has it, and m's best for the empty scheme.
func ChooseScheme(m Model, scheme Scheme) (Scheme, error) {
	if err := Validate(m); err != nil {
		return "", err
	}
	info := m.Info()
	if _, ok := m.(Dynamics); !ok || len(info.Schemes) == 0 {
		return "", fmt.Errorf("%s cannot be simulated: it must implement sim.Dynamics and list a scheme", info.Name)
	}
	if scheme == "" {
		return info.Schemes[0], nil
	}
	if !slices.Contains(info.Schemes, scheme) {
		var names []string
		for _, s := range info.Schemes {
			names = append(names, string(s))
		}
		return "", fmt.Errorf("%s: scheme is %q, must be one of %s", info.Name, scheme, strings.Join(names, ", "))
	}
	return scheme, nil
}

// Dynamics is a model that can be simulated. Its methods assume valid
// parameters and one of its own schemes.
type Dynamics interface {
	Model

	// Pace says how finely the time to a maturity must be cut.
	Pace(scheme Scheme, maturity float64) Pace

	// Process returns a new path at time zero.
	Process(scheme Scheme, grid *Grid) Process
}

// MaxStepJumps is the most jumps that one step may expect.
const MaxStepJumps = 512

// Pace is what a model asks of a time grid.
type Pace struct {
	// Steps is how many equal steps keep the bias of an option's price near or
	// below a thousandth of its payoff's standard deviation.
	Steps float64
	// JumpRate is the expected number of jumps a year. No step may expect more
	// than [MaxStepJumps].
	JumpRate float64
}

// Process is one path of a model. It is a pointer to a struct that holds the
// parameters and the state, and its methods are formulas: package kernels
// compiles them from their registered source.
type Process interface {
	// Start draws what is drawn once a path.
	Start(lane *kernels.Lane)

	// Step advances the path from time t to t + dt.
	Step(lane *kernels.Lane, t, dt float64) Move
}

// Move is the change of X over one step, which is Diffusion + Jump.
type Move struct {
	Diffusion float64 // the continuous part, with all drift
	Variance  float64 // of Diffusion, for a Brownian bridge across the step
	Jump      float64 // the sum of the jumps
}
