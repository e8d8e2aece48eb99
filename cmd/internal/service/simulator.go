package service

import (
	"context"
	"slices"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Simulator makes the paths of a valid request.
type Simulator struct {
	Underlying
	Times []float64 // zero, and those that the request asks for

	mc       pricer.MonteCarlo
	observer Observer
	warnings []string // of the fit
}

// SimulationJSON describes one simulation. The front end says what it was for, in File and Content.
type SimulationJSON struct {
	File      string     `json:"file"`
	Content   string     `json:"content"`
	Paths     int64      `json:"paths"`
	Steps     int        `json:"steps"`
	Scheme    sim.Scheme `json:"scheme"`
	Device    string     `json:"device"`
	Precision string     `json:"precision"`
	Seed      uint64     `json:"seed"`
	Warnings  []string   `json:"warnings,omitempty"`
}

// PathJSON is one path. Its slices are reused for the next.
type PathJSON struct {
	Path     int64     `json:"path"`
	Time     []float64 `json:"time"`
	Spot     []float64 `json:"spot"`
	Variance []float64 `json:"variance"`
}

// Run passes so many paths to each, in order, with their values at some times. It keeps none.
func (s *Simulator) Run(ctx context.Context, paths int64, times []float64, each func(PathJSON) error) (SimulationJSON, error) {
	mc := s.mc
	mc.Paths = paths
	path := PathJSON{Time: times, Spot: make([]float64, len(times)), Variance: make([]float64, len(times))}
	progress := s.observer.Begin("simulating")
	r, err := mc.Simulate(ctx, s.Market, s.Model, s.datesFor(times), func(p pricer.Path) error {
		first := 0
		if times[0] == 0 {
			path.Spot[0], path.Variance[0], first = s.Market.Spot, s.varianceToday(path.Path), 1
		}
		copy(path.Spot[first:], p.Spot)
		copy(path.Variance[first:], p.Variance)
		path.Path++
		progress.Set(path.Path, paths)
		return each(path)
	})
	progress.Stop()
	warnings := slices.Concat(s.warnings, r.Warnings)
	s.observer.Warn(warnings...)
	return SimulationJSON{Paths: paths, Steps: r.Steps, Scheme: r.Scheme, Device: r.Device, Precision: r.Precision.String(), Seed: r.Seed, Warnings: warnings}, err
}

// datesFor returns the times after zero, and the maturity, because the steps are over the whole life.
func (s *Simulator) datesFor(times []float64) []float64 {
	return slices.DeleteFunc(slices.Compact(append(slices.Clone(times), s.Maturity)), func(t float64) bool { return t == 0 })
}

// varianceToday is that after an Euler step of no length. Under msv each path draws its own.
func (s *Simulator) varianceToday(path int64) float64 {
	process, lane := s.Model.(sim.Dynamics).Process(sim.Euler, &sim.Grid{}), kernels.NewLane(s.mc.Seed, uint64(path))
	process.Start(lane)
	return process.Step(lane, sim.Now{}).Ending
}
