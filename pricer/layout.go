package pricer

import (
	"context"
	"fmt"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/sums"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// layout says what the lanes of a simulation compute.
type layout struct {
	*simulation
	variants []variant
	outputs  []output
	aged     *sim.Grid // the time line of aged variants, with as many steps as the simulation's
	records  bool

	looks []int          // with Sobol's points, the steps after which the spot is seen
	batch *kernels.Batch // without lanes; compile makes it
}

// variant describes a world.
type variant struct {
	model    sim.Dynamics
	aged     bool
	holdings []holding
}

// holding describes a position. Each position needs a formula of its own.
type holding struct {
	formula      func() formula
	spot, shift  float64
	undiscounted bool
}

// newLayout returns a layout with the simulation's own variant, and nothing in it.
func (s *simulation) newLayout() *layout {
	return &layout{simulation: s, variants: []variant{{model: s.model}}, aged: s.grid}
}

// hold adds a holding to a variant, and returns the term for its worth.
func (l *layout) hold(variant int, h holding, weight float64) term {
	holdings := &l.variants[variant].holdings
	*holdings = append(*holdings, h)
	return term{variant, len(*holdings) - 1, weight}
}

func (t term) times(weight float64) term { return term{t.world, t.position, weight} }

func (l *layout) gridOf(s variant) *sim.Grid {
	if s.aged {
		return l.aged
	}
	return l.grid
}

// compile makes the layout's batch, for the sampling and the precision of mc.
func (l *layout) compile(mc MonteCarlo) (err error) {
	steps := l.grid.Steps()
	if l.pace.Native && steps*len(l.variants) > maxRecordedSteps {
		return fmt.Errorf("steps is %d, must be at most %d with the %s scheme here", steps, maxRecordedSteps/len(l.variants), l.scheme)
	}
	p, nodes := l.kernel(mc)
	if l.batch, err = kernels.NewBatch(p); err != nil {
		return err
	}
	l.batch.Precision = mc.Precision
	l.fill(&l.batch.Table, nodes)
	return nil
}

// kernel also returns the skeleton of its bridge, or nil.
func (l *layout) kernel(mc MonteCarlo) (p *path, nodes *skeleton) {
	if mc.Sampler == Sobol {
		l.findLooks()
	}
	p = &path{outputs: l.outputs, records: l.records, watch: l.watch()}
	for _, s := range l.variants {
		p.worlds = append(p.worlds, l.world(s))
		if !l.pace.Native {
			p.makeRoom(l.process(s), l.grid.Time(1))
		}
	}
	if mc.Antithetic {
		l.mirror(p)
	}
	if mc.Sampler != Sobol {
		return p, nil
	}
	nodes = newSkeleton(&p.bridge, l.grid, p.atStart, l.looks)
	nodes.align(func() sim.Process { return l.process(l.variants[0]) })
	if p.looksLast = p.bridge.looks.count.total() > 0 && l.lastDate() < l.grid.Steps(); p.looksLast {
		at := nodes.locate(nodes.looks, l.lastDate(), l.grid.Steps())
		p.last = lastLook{float64(at.From), flag(at.First), at.Share}
	}
	return p, nodes
}

func (l *layout) world(s variant) world {
	grid := l.gridOf(s)
	w := world{aged: s.aged, end: l.look(grid, l.lastDate(), grid.Steps()), dates: float64(len(l.contract.dates))}
	if l.pace.Native {
		w.recording = newRecording(grid.Steps())
	} else {
		w.process = l.process(s)
		if w.settler, w.settles = w.process.(sim.Settler); w.settles {
			w.process = nil
		}
	}
	for _, h := range s.holdings {
		f := h.formula()
		w.positions = append(w.positions, position{formula: f, spot: h.spot, shift: h.shift, undiscounted: h.undiscounted, today: paidToday(f, h.spot)})
	}
	return w
}

// makeRoom runs a process for one step, to see that the path draws as many numbers as it takes.
func (p *path) makeRoom(process sim.Process, dt float64) {
	atLeast := func(count *draws, run func(*kernels.Lane)) {
		lane := kernels.NewLane(0, 0)
		run(lane)
		normals, uniforms := lane.Drawn()
		*count = draws{max(count.normals, normals), max(count.uniforms, uniforms)}
	}
	atLeast(&p.atStart, process.Start)
	atLeast(&p.bridge.steps.count, func(lane *kernels.Lane) { process.Step(lane, sim.Now{Dt: dt}) })
	if settler, ok := process.(sim.Settler); ok {
		atLeast(&p.bridge.looks.count, func(lane *kernels.Lane) { settler.Settle(lane, dt) })
	}
}

// mirror gives each world an antithetic twin, and makes each output the mean of the two.
func (l *layout) mirror(p *path) {
	for _, s := range l.variants {
		w := l.world(s)
		w.mirrored = true
		p.worlds = append(p.worlds, w)
	}
	p.outputs = nil
	for _, o := range l.outputs {
		both := output{offset: o.offset}
		for _, first := range []int{0, len(l.variants)} {
			for _, t := range o.terms {
				both.terms = append(both.terms, term{first + t.world, t.position, t.weight / 2})
			}
		}
		p.outputs = append(p.outputs, both)
	}
}

// fill writes the arguments of the path's Prepare, Step and Observe.
func (l *layout) fill(table *kernels.Table, bridge *skeleton) {
	const stepValues, dateValues = 16, 12
	steps, dates := l.grid.Steps(), l.contract.dates
	table.Grow(steps+len(dates), stepValues*steps+dateValues*len(dates))
	if bridge != nil {
		bridge.prepare(table)
	}
	date, seen := 0, 0
	for i := range steps {
		own, at := l.interval(l.grid, i), bridgePlace{}
		aged := own
		if l.aged != l.grid {
			aged = l.interval(l.aged, i)
		}
		if bridge != nil {
			at = bridge.locate(bridge.steps, i, i+1)
		}
		table.Step(float64(i), own.Time, own.Dt, own.Before, own.After, own.Interest, own.Accrual,
			aged.Time, aged.Dt, aged.Before, aged.After, aged.Interest, aged.Accrual, float64(at.From), flag(at.First), at.Share)
		if date < len(dates) && dates[date] == l.grid.Time(i+1) {
			own, aged := l.look(l.grid, seen, i+1), l.look(l.aged, seen, i+1)
			if bridge != nil {
				at = bridge.locate(bridge.looks, seen, i+1)
			}
			table.Observe(float64(date), own.Time, own.Growth, own.Interest, own.Since,
				aged.Time, aged.Growth, aged.Interest, aged.Since, float64(at.From), flag(at.First), at.Share)
			date, seen = date+1, i+1
		}
	}
}

// flag returns a bool as a table holds it.
func flag(on bool) float64 {
	if on {
		return 1
	}
	return 0
}

// lanes is a range of lanes under one seed.
type lanes struct {
	seed         uint64
	first, count int64
}

// pieces cuts lanes into batches of at most so many, and passes each to run.
func (l *layout) pieces(ctx context.Context, r lanes, most int64, run func(*kernels.Batch) (kernels.Report, error)) (all kernels.Report, err error) {
	if l.pace.Native {
		chunks := recordedValues / (moveValues * l.grid.Steps() * len(l.variants) * kernels.ChunkLanes)
		most = min(most, int64(max(1, min(chunks, 64))*kernels.ChunkLanes))
	}
	for done := int64(0); done < r.count && err == nil; done += most {
		batch := *l.batch
		batch.Seed, batch.First, batch.Lanes = r.seed, uint64(r.first+done), min(most, r.count-done)
		if l.pace.Native {
			if err := l.record(ctx, &batch); err != nil {
				return all, err
			}
		}
		var report kernels.Report
		report, err = run(&batch)
		all = joinReports(all, report)
	}
	if l.pace.Native {
		all.Device = goroutines
	}
	return all, err
}

// reduce passes the moments of the lanes to each, chunk by chunk.
func (l *layout) reduce(ctx context.Context, d device.Device, r lanes, each func(kernels.Moments)) (kernels.Report, error) {
	return l.pieces(ctx, r, kernels.MaxLanes, func(batch *kernels.Batch) (kernels.Report, error) { return d.Reduce(ctx, batch, each) })
}

// reduceHere is reduce for a few lanes, with the same bits. The host sums them, by chunks and also by smaller groups.
func (l *layout) reduceHere(ctx context.Context, d device.Device, r lanes, chunk, group func(kernels.Moments)) (kernels.Report, error) {
	columns := make([][]float64, len(l.outputs))
	report, err := l.scan(ctx, d, r, func(outputs []float64) error {
		for i, x := range outputs {
			columns[i] = append(columns[i], x)
		}
		return nil
	})
	if err != nil {
		return report, err
	}
	sum := func(size int, each func(kernels.Moments)) {
		m := kernels.Moments{Mean: make([]float64, len(columns)), Squares: make([]float64, len(columns))}
		for from := 0; from < int(r.count); from += size {
			to := min(from+size, int(r.count))
			for i, values := range columns {
				m.Mean[i], m.Squares[i] = sums.Chunk(values[from:to])
			}
			m.Count = int64(to - from)
			each(m)
		}
	}
	sum(kernels.ChunkLanes, chunk)
	sum(max(int(r.count)/16, 2), group)
	return report, nil
}

// heldOutputs bounds the outputs that scan holds at a time.
const heldOutputs = 1 << 21

// scan passes the outputs of each lane to each, in order.
func (l *layout) scan(ctx context.Context, d device.Device, r lanes, each func(outputs []float64) error) (kernels.Report, error) {
	width := len(l.outputs)
	if l.records {
		width += 2 * len(l.contract.dates)
	}
	return l.pieces(ctx, r, int64(max(heldOutputs/width, 64)), func(batch *kernels.Batch) (kernels.Report, error) {
		outputs, report, err := d.Run(ctx, batch)
		for ; len(outputs) > 0 && err == nil; outputs = outputs[width:] {
			if err = ctx.Err(); err == nil {
				err = each(outputs[:width])
			}
		}
		return report, err
	})
}

// joinReports keeps the later device, and each warning once.
func joinReports(a, b kernels.Report) kernels.Report {
	if b.Device != "" {
		a.Device = b.Device
	}
	a.Warnings = withWarnings(a.Warnings, b.Warnings...)
	return a
}
