package estimate

import (
	"context"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// pilotRun is what the trade pays on the paths from which an estimator makes its choices.
//
// As a rule those are apart from the price's own. A run to a tolerance may need hardly more, so it
// keeps them. Its few weights are then fitted in the sample, whose bias falls as 1/paths and so stays far below the error.
type pilotRun struct {
	engine.Opening
	paid column
}

// pilot runs the trade beside some controls, and notes what each of those pays. It sets the deviation and the extent.
func (e *Estimator) pilot(ctx context.Context, controls []control) (run *pilotRun, err error) {
	s := *e.simulation
	opens := s.Adapts() && s.Sobol && !s.Greeks && s.Lanes() >= engine.PilotPaths
	s.Sobol = opens || s.Sobol && (s.Conditional || s.Tilt != nil)
	plan := s.NewPlan()
	for _, c := range controls {
		plan.AddOutput(0, plan.Hold(engine.Base, s.Position(c.contract)))
	}
	plan.AddOutput(0, plan.Hold(engine.Base, e.trade))
	if err := plan.Compile(ctx); err != nil {
		return nil, err
	}
	run = &pilotRun{}
	if opens {
		run.Opening, err = plan.Open(ctx)
		e.opening = run
	} else {
		run.Columns, err = plan.Columns(ctx, engine.Lanes{Seed: engine.ForPilot.Seed(s.Seed, 1), Count: engine.PilotPaths})
	}
	if err != nil {
		return nil, err
	}
	for i := range controls {
		controls[i].paid = run.Columns[i]
	}
	run.paid = run.Columns[len(controls)]
	if e.deviation, e.extent = run.paid.spread(); !(engine.Estimate{StdErr: e.deviation}).Finite() {
		return nil, s.Overflow()
	}
	return run, nil
}

// begin gives an accumulator of the estimator's outputs the lanes of the opening, if there is one.
func (e *Estimator) begin(lanes *engine.Accumulator) {
	if e.opening == nil {
		return
	}
	o, controlled := e.opening.Opening, e.opening.paid
	for _, c := range e.controls {
		controlled = controlled.minus(c.weight, c.paid.plus(-c.mean))
	}
	o.Columns = [][]float64{e.opening.paid, controlled}[:e.priceOutputs()]
	lanes.Begin(o)
}
