package engine

import (
	"context"
	"fmt"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

const (
	// mostShockNormals is how many of a step's normal numbers a [Policy] feels: as a rule, the variance's and the spot's own.
	mostShockNormals = 2
	// JumpShocks is how many of the [Shocks] come from jumps, if any do.
	JumpShocks = 3
)

// steer lets a position's policy stand in for its payoff, and has its tracks add up their shocks.
func (b *builder) steer(held *positionState) {
	noises, jumps := b.shockCounts()
	held.steering = steering{
		steered: true, policy: held.payoff.(Policy), shares: make([]float64, len(held.views)),
		felt: Shocks{Noise: make([]float64, noises), Jumps: make([]float64, jumps)},
	}
	held.maturity, held.parting = b.Simulation.Contract.Maturity, b.Simulation.parting()
	held.payoff = nil
	for _, view := range held.views {
		// A quanto's drift takes from its shocks their mean of zero.
		if track := &b.kernel.tracks[b.kernel.views[view].track]; !track.driver.drifts {
			track.shocks = shockSums{
				used: true, motions: make([]float64, noises/2), spreads: make([]float64, noises/2), jumps: make([]float64, jumps),
				last: Shocks{Noise: make([]float64, noises), Jumps: make([]float64, jumps)},
			}
		}
	}
}

// parting returns the square of the logistic scale by which two assets' log spots part, over the variance of one.
func (s *Simulation) parting() float64 {
	if s.Basket == nil || len(s.Basket.Assets) < 2 {
		return 0
	}
	// A logistic function of 1.7 z is close to the normal distribution of z. An option may end early, which leaves them less time.
	const logistic = 2
	apart, n := 0.0, float64(len(s.Basket.Assets))
	for _, row := range s.Basket.Correlation {
		for _, rho := range row {
			apart += 2 * (1 - rho) / (n * (n - 1))
		}
	}
	return apart / (logistic * logistic)
}

func (p *Plan) shockCounts() (noises, jumps int) {
	for _, need := range p.needs {
		noises = max(noises, 2*min(need.inStep.normals+need.atObservation.normals, mostShockNormals))
	}
	if p.Simulation.Pace.JumpRate > 0 {
		jumps = JumpShocks
	}
	return noises, jumps
}

// Study runs a position whose payoff is a [Policy] on plain paths, to train or to judge it.
type Study struct {
	plan   *Plan
	kernel study
}

// NewStudy returns a study of a position.
func (s Simulation) NewStudy(ctx context.Context, position Position) (*Study, error) {
	s.Sobol, s.Antithetic = false, false
	plan := s.NewPlan()
	plan.AddOutput(0, plan.Hold(Base, position))
	return &Study{plan: plan}, plan.survey(ctx)
}

// Shocks returns how many of the policy's shocks are noise, and how many come from jumps.
func (s *Study) Shocks() (noises, jumps int) { return s.plan.shockCounts() }

func (s *Study) compile(notes bool) (err error) {
	if err := s.plan.checkNativeSteps(); err != nil {
		return err
	}
	k := s.kernel
	inner, _ := s.plan.kernel()
	k.path, k.notes = *inner, notes
	return s.plan.makeBatch(&k, nil)
}

// Notes passes to each, path after path: for every date, the present value of all that has been paid
// and the policy's notes; and last, the value of all that is paid. It is for a study without trunks.
func (s *Study) Notes(ctx context.Context, r Lanes, each func(outputs []float64) error) error {
	if err := s.compile(true); err != nil {
		return err
	}
	_, err := s.plan.Scan(ctx, r, each)
	return err
}

// mostTrunkNumbers keeps the trunks' table to 32 MB, and its indices exact in single precision.
const mostTrunkNumbers = 1 << 22

// CheckBranching returns an error if the simulation's paths cannot branch.
func (s *Simulation) CheckBranching() error {
	if s.Pace.Native {
		return fmt.Errorf("the %s scheme of %s draws by rejection, so its paths cannot branch for an upper bound; take another", s.Scheme, s.Model.Info().Name)
	}
	return nil
}

// Trunks draws up to so many paths from which others can branch, and passes them to each as [Study.Notes] does. See [Simulation.CheckBranching].
func (s *Study) Trunks(ctx context.Context, seed uint64, count int, each func(outputs []float64) error) error {
	sim, k := s.plan.Simulation, &s.kernel
	path, _ := s.plan.kernel()
	watching := kernels.NewLane(0, 0)
	path.monitoring.draw(watching, path.assets, path.motions)
	normals, uniforms := watching.Drawn()
	k.branch, k.atStart, k.inStep = make([]branchPoint, 1), path.atStart, path.bridge.steps.count.plus(draws{normals, uniforms})

	count = max(min(count, mostTrunkNumbers/s.trunkLength()), 2)
	k.trunks = make([]float64, 0, count*s.trunkLength()+1)
	points := make([]branchPoint, count)
	for i := range points {
		points[i] = branchPoint{First: float64(len(k.trunks)), Steps: float64(sim.Grid.Steps()), Date: -1}
		lane := kernels.NewLane(seed, uint64(i))
		k.trunks = appendDraws(k.trunks, lane, k.atStart)
		for range sim.Grid.Steps() {
			k.trunks = appendDraws(k.trunks, lane, k.inStep)
		}
	}
	k.trunks = append(k.trunks, 0) // a table is never empty
	if err := s.compile(true); err != nil {
		return err
	}
	if err := s.run(ctx, Lanes{Count: int64(count)}, points, each); err != nil {
		return err
	}
	return s.compile(false)
}

func (s *Study) trunkLength() int {
	return max(s.kernel.atStart.total()+s.plan.Simulation.Grid.Steps()*s.kernel.inStep.total(), 1)
}

// appendDraws rounds the numbers, whose last bits come from package math.
func appendDraws(numbers []float64, lane *kernels.Lane, count draws) []float64 {
	for range count.normals {
		numbers = append(numbers, contract.PortableSingle(kernels.InverseNormal(lane.Uniform())))
	}
	for range count.uniforms {
		numbers = append(numbers, min(contract.PortableSingle(lane.Uniform()), belowOne))
	}
	return numbers
}

// Fork is where some paths leave a trunk.
type Fork struct{ Trunk, Date, Paths int }

// Branch passes to each, with the number of its fork, the present value of what a path pays after the fork's date
// if the policy has not ended it by then. Trunks comes first.
func (s *Study) Branch(ctx context.Context, seed uint64, forks []Fork, each func(fork int, paid float64)) error {
	const batchLanes = 1 << 18
	sim := s.plan.Simulation
	var steps []float64 // up to each date
	for i := 1; len(steps) < len(sim.Contract.Dates); i++ {
		if sim.Grid.Time(i) == sim.Contract.Dates[len(steps)] {
			steps = append(steps, float64(i))
		}
	}
	r := Lanes{Seed: seed}
	var points []branchPoint
	var owners []int
	for i, f := range forks {
		for range f.Paths {
			points = append(points, branchPoint{First: float64(f.Trunk * s.trunkLength()), Steps: steps[f.Date], Date: float64(f.Date)})
			owners = append(owners, i)
		}
		if len(points) < batchLanes && i < len(forks)-1 {
			continue
		}
		r.First, r.Count = r.First+r.Count, int64(len(points))
		lane := 0
		err := s.run(ctx, r, points, func(outputs []float64) error {
			each(owners[lane], outputs[0])
			lane++
			return nil
		})
		if err != nil {
			return err
		}
		points, owners = points[:0], owners[:0]
	}
	return nil
}

func (s *Study) run(ctx context.Context, r Lanes, points []branchPoint, each func(outputs []float64) error) error {
	batch := s.plan.batchOf(r)
	batch.Inputs = make([]float64, 0, 3*len(points))
	for _, p := range points {
		batch.Inputs = append(batch.Inputs, p.First, p.Steps, p.Date)
	}
	outputs, _, err := s.plan.Simulation.Device.Run(ctx, batch)
	for width := batch.Outputs(); len(outputs) > 0 && err == nil; outputs = outputs[width:] {
		err = each(outputs[:width])
	}
	return err
}
