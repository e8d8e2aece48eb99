package sim

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/kernels"
)

// These are the formulas that models share. Each model's file registers its own source.
//
//go:embed complex.go jumps.go piecewise.go process.go riccati.go settle.go variance.go
var sharedSource embed.FS

func init() { kernels.Register[Move](sharedSource) }

// Scheme names a way to advance a model by one time step.
type Scheme string

// The schemes. Info lists those that a model has.
const (
	Euler          Scheme = "euler"            // with full truncation of a negative variance
	EulerAbsorb    Scheme = "euler-absorb"     // a negative variance becomes zero
	EulerReflect   Scheme = "euler-reflect"    // a negative variance changes its sign
	EulerHighamMao Scheme = "euler-higham-mao" // the noise takes the variance's absolute value
	EulerPartial   Scheme = "euler-partial"    // the noise alone takes a negative variance as zero
	QE             Scheme = "qe"               // Andersen's quadratic-exponential step
	Exact          Scheme = "exact"            // without bias at any step; for a square-root variance, Broadie and Kaya's
	Moments        Scheme = "moments"          // a local volatility's step, with the variance and the skewness of the true one
	Memory         Scheme = "memory"           // the equation of [Fractional], with its long memory
)

// steppedSchemes lists the schemes of a square-root variance that are kernels.
func steppedSchemes() []Scheme {
	return []Scheme{QE, Euler, EulerAbsorb, EulerReflect, EulerHighamMao, EulerPartial}
}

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

// Pace is what a model asks of a time grid.
type Pace struct {
	// Steps is how many equal steps keep the bias of an option's price near or
	// below a thousandth of its payoff's standard deviation.
	Steps float64
	// WatchedSteps is as many for a payoff that watches the path between steps, if that takes more.
	WatchedSteps float64
	// Fewest is how many the scheme needs to work at all, if none is over twice the mean length.
	Fewest float64
	// Dates must be on the grid, as far as they come before the maturity.
	Dates []float64
	// Graded asks for steps that are equal in the root of the time, for a model whose smile changes fastest at the start.
	Graded bool

	// JumpRate is the expected number of jumps a year.
	JumpRate float64
	// InfiniteVariance says that the spot at maturity has no variance. A
	// [Transform] need not say so: its strip does.
	InfiniteVariance bool
	// Remembers says that the variance's future depends on its past as well as on its present. An exercise policy then looks back too.
	Remembers bool
	// Native says that the process is not a formula but any Go code, which runs on goroutines and not on a device.
	Native bool
}

// atLeast returns p with the counts of q where those are higher.
func (p Pace) atLeast(q Pace) Pace {
	p.Steps, p.WatchedSteps, p.Fewest = max(p.Steps, q.Steps), max(p.WatchedSteps, q.WatchedSteps), max(p.Fewest, q.Fewest)
	return p
}

// Process is one path of a model. It is a pointer to a struct that holds the
// parameters and the state, and its methods are formulas: package kernels
// compiles them from their registered source.
type Process interface {
	// Start draws what is drawn once a path.
	Start(lane *kernels.Lane)

	// Step advances the path by one step.
	Step(lane *kernels.Lane, now Now) Move
}

// Now is where a path stands before a step.
type Now struct {
	Time, Dt float64 // the step runs from Time to Time + Dt
	X        float64
}

// Move is the change of X over one step, which is Diffusion + Jump.
type Move struct {
	Diffusion float64 // the continuous part, with all drift
	Variance  float64 // of Diffusion, for a Brownian bridge across the step
	Jump      float64 // the sum of the jumps

	// Slope is how much Variance would rise if X were one unit higher throughout the step, and with it all that moves with X.
	// It sharpens the chance of crossing a barrier within the step. A model that leaves it zero needs more steps for that.
	Slope float64

	// Ending is the variance a year of the continuous part, as the step ends.
	// Early exercise and hedging go by it; a model that leaves it zero has the spot alone.
	Ending float64

	// Diffusion is rest + sqrt(own) z, for a normal z that nothing else depends on.
	rest, own, z float64

	surprise, spread float64
	jumped           [3]float64
}

// Surprises returns numbers whose mean is zero, given all that came before the step. Early exercise hedges with them.
// The first is what the variance rose by beyond its mean, and spread is its own variance. Those of the
// jumps are their count less its mean, and two that go with their size and its square. A model may leave any at zero.
func (m Move) Surprises() (variance, spread float64, jumps [3]float64) {
	return m.surprise, m.spread, m.jumped
}
