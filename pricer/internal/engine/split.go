package engine

import (
	"context"

	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/kernels"
)

// A plan that is too large for one kernel is split into parts of one scenario each, and
// those into fewer positions if need be. A part's outputs are the values of its positions.
// All parts run the same lanes on the same seed, and the host adds up the plan's outputs.

const (
	// mostScheduledSteps bounds the steps of all scenarios whose rows are in memory together, to some hundred megabytes.
	mostScheduledSteps = 1 << 21
	// heldValues bounds the positions' values that the host holds at a time, to 32 MB.
	heldValues = 1 << 22
)

func (p *Plan) fitsOneSchedule() bool {
	return len(p.scenarios) == 1 || len(p.scenarios)*p.Simulation.Grid.Steps() <= mostScheduledSteps
}

func (p *Plan) positions() (count int) {
	for _, s := range p.scenarios {
		count += len(s.positions)
	}
	return count
}

func (p *Plan) split() error {
	for _, s := range p.scenarios {
		if err := p.addParts(s); err != nil {
			return err
		}
	}
	return nil
}

// addParts adds a part for a scenario's positions, or several if one is too large.
func (p *Plan) addParts(s scenario) error {
	part := &Plan{Simulation: p.Simulation, AgedGrid: p.AgedGrid, scenarios: []scenario{s}, observations: p.observations, needs: p.needs}
	for i := range s.positions {
		part.AddOutput(0, Term{0, i, 1})
	}
	err := part.compileKernel()
	if err == nil {
		if !p.fitsOneSchedule() {
			part.batch = nil // it is made anew for each use
		}
		p.parts = append(p.parts, part)
		return nil
	}
	half := len(s.positions) / 2
	if half == 0 {
		return err
	}
	if err := p.addParts(scenario{s.model, s.aged, s.positions[:half]}); err != nil {
		return err
	}
	return p.addParts(scenario{s.model, s.aged, s.positions[half:]})
}

func (p *Plan) scanParts(ctx context.Context, r Lanes, each func(outputs []float64) error) (all kernels.Report, err error) {
	width, firsts := 0, make([]int, len(p.scenarios)) // of each scenario's positions, among a lane's values
	for i, s := range p.scenarios {
		firsts[i], width = width, width+len(s.positions)
	}
	slab := min(int64(max(heldValues/width/kernels.ChunkLanes, 1)*kernels.ChunkLanes), r.Count)
	values, outputs := make([]float64, int(slab)*width), make([]float64, len(p.outputs))
	for done := int64(0); done < r.Count; done += slab {
		some := Lanes{r.Seed, r.First + done, min(slab, r.Count-done)}
		report, err := p.runParts(ctx, some, values, width)
		if all = batches.Merge(all, report); err != nil {
			return all, err
		}
		for lane := range int(some.Count) {
			for i, o := range p.outputs {
				sum := 0.0
				for _, t := range o.terms {
					sum += float64(t.weight * values[lane*width+firsts[t.scenario]+t.position])
				}
				outputs[i] = sum + o.offset
			}
			if err := each(outputs); err != nil {
				return all, err
			}
		}
	}
	return all, nil
}

// runParts fills in the values of all positions, lane after lane.
func (p *Plan) runParts(ctx context.Context, r Lanes, values []float64, width int) (all kernels.Report, err error) {
	first := 0
	for _, shared := range p.parts {
		part, at := *shared, first // a copy, since scrambles run at the same time
		if part.batch == nil {
			if err := part.compileKernel(); err != nil {
				return all, err
			}
		}
		report, err := part.Scan(ctx, r, func(outputs []float64) error {
			copy(values[at:], outputs)
			at += width
			return nil
		})
		if all = batches.Merge(all, report); err != nil {
			return all, err
		}
		first += len(part.outputs)
	}
	return all, nil
}
