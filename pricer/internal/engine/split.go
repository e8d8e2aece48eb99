package engine

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/kernels"
)

// A plan that is too large for one kernel is split into parts with some of its positions each. A part's outputs are the
// values of its positions. All parts run the same lanes on the same seed, and the host adds up the plan's outputs.

const (
	// mostScheduledSteps bounds the steps of all tracks whose rows are in memory together, to some hundred megabytes.
	mostScheduledSteps = 1 << 21
	// heldValues bounds the positions' values that the host holds at a time, to 32 MB.
	heldValues = 1 << 22
	// Every part of a basket's plan has a track for each asset. It may have so many more, and so many views among all of its positions.
	spareTracks, mostViews = 48, 4096
)

// part is a plan with some of another's positions.
type part struct {
	*Plan
	places []int // of its positions, among the other's
}

func (p *Plan) fitsOneSchedule() bool {
	tracks := len(p.tracks())
	return tracks == len(p.needs) || tracks*p.Simulation.Grid.Steps() <= mostScheduledSteps
}

// suitsOneKernel reports whether one is worth trying. A basket's Greeks could take seconds to reach the compiler's limits.
func (p *Plan) suitsOneKernel() bool {
	assets := len(p.needs)
	return p.fitsOneSchedule() && (p.Simulation.Basket == nil || len(p.tracks()) <= 2*assets+spareTracks && len(p.positions)*assets <= mostViews)
}

// split gives each scenario of one asset a part. Those of a basket share most of their tracks, and so they share parts.
func (p *Plan) split(ctx context.Context) error {
	places := make([]int, len(p.positions))
	for i := range places {
		places[i] = i
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(p.positions[a].scenario, p.positions[b].scenario) })
	var groups [][]int
	for len(places) > 0 {
		count := 1
		for count < len(places) && p.mayShareKernel(places[:count+1]) {
			count++
		}
		groups, places = append(groups, places[:count]), places[count:]
	}
	compilers, compiling := errgroup.WithContext(ctx)
	compilers.SetLimit(p.compilers())
	parts := make([][]part, len(groups))
	for i, group := range groups {
		compilers.Go(func() (err error) {
			if err = compiling.Err(); err == nil {
				parts[i], err = p.compileParts(group)
			}
			return err
		})
	}
	err := compilers.Wait()
	p.parts = slices.Concat(parts...)
	return err
}

// compilers returns how many parts to compile side by side. Those of one asset would mostly make the same kernel.
func (p *Plan) compilers() int {
	if p.Simulation.Basket == nil || !p.fitsOneSchedule() {
		return 1
	}
	return max(1, min(p.Simulation.Device.Concurrency(), runtime.GOMAXPROCS(0)))
}

func (p *Plan) mayShareKernel(places []int) bool {
	if p.Simulation.Basket == nil {
		return p.positions[places[0]].scenario == p.positions[places[len(places)-1]].scenario
	}
	return p.partOf(places).suitsOneKernel()
}

func (p *Plan) partOf(places []int) part {
	some := *p
	some.positions, some.outputs, some.parts, some.batch = nil, nil, nil, nil
	terms := map[int]Term{}
	var hold func(place int) Term
	hold = func(place int) Term {
		if _, held := terms[place]; !held {
			position := p.positions[place]
			if position.follows {
				position.leader = hold(position.leader).position // every part with a follower has its leader too
			}
			terms[place] = some.Hold(position.scenario, position.Position)
		}
		return terms[place]
	}
	for _, place := range places {
		some.AddOutput(0, hold(place))
	}
	return part{&some, places}
}

// compileParts returns a part for some positions, or several if one is too large.
func (p *Plan) compileParts(places []int) ([]part, error) {
	some := p.partOf(places)
	err := some.compileKernel()
	if err == nil {
		if !p.fitsOneSchedule() {
			some.batch = nil // it is made anew for each use
		}
		return []part{some}, nil
	}
	half := len(places) / 2
	if half == 0 {
		return nil, err
	}
	first, err := p.compileParts(places[:half])
	if err != nil {
		return nil, err
	}
	second, err := p.compileParts(places[half:])
	return append(first, second...), err
}

func (p *Plan) scanParts(ctx context.Context, r Lanes, each func(outputs []float64) error) (all kernels.Report, err error) {
	width := len(p.positions)
	slab := min(int64(max(heldValues/width/kernels.ChunkLanes, 1)*kernels.ChunkLanes), r.Count)
	values, outputs := make([]float64, int(slab)*width), make([]float64, len(p.outputs))
	for done := int64(0); done < r.Count; done += slab {
		some := Lanes{r.Seed, r.First + done, min(slab, r.Count-done)}
		report, err := p.runParts(ctx, some, values)
		if all = batches.Merge(all, report); err != nil {
			return all, err
		}
		for lane := range int(some.Count) {
			for i, o := range p.outputs {
				sum := 0.0
				for _, t := range o.terms {
					sum += float64(t.weight * values[lane*width+t.position])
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
func (p *Plan) runParts(ctx context.Context, r Lanes, values []float64) (all kernels.Report, err error) {
	for _, shared := range p.parts {
		some, lane := *shared.Plan, values // a copy, since scrambles run at the same time
		if some.batch == nil {
			if err := some.compileKernel(); err != nil {
				return all, err
			}
		}
		report, err := some.Scan(ctx, r, func(outputs []float64) error {
			for i, place := range shared.places {
				lane[place] = outputs[i]
			}
			lane = lane[len(p.positions):]
			return nil
		})
		if all = batches.Merge(all, report); err != nil {
			return all, err
		}
	}
	return all, nil
}
