package engine

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/kernels"
)

const (
	// Scrambles is how many independent Sobol point sets give a standard error.
	Scrambles = 32
	// mostJoinedScrambles bounds a batch of a run so long that it has more scrambles, each of which fills any device.
	mostJoinedScrambles = 4 * Scrambles
	// tailChunks is the fewest chunks whose scatter tells of the tails. A shorter run is also summed in smaller groups.
	tailChunks = 4
)

// Accumulator sums the outputs of the lanes that have run so far. The lanes may be shared
// out among several plans with the same outputs: Greeks bump up in one and down in the other.
type Accumulator struct {
	Seed  uint64
	Lanes int64 // so far
	// Scrambles is how many share the lanes under Sobol sampling, unless they are too few or too many. It may be raised by an even number.
	Scrambles int64
	Report    kernels.Report

	settings Settings
	plans    []*Plan
	progress func(lanes int64)
	whole    kernels.Moments   // of Philox's lanes
	samples  []sample          // by plan, or under Sobol sampling by scramble
	batched  bool              // whether the settings want a gradient
	batches  []kernels.Moments // then, for each plan in turn, of each batch or scramble
	groups   *groups
}

// sample is some of an accumulator's lanes.
type sample struct {
	kernels.Moments
	tails tails
}

// NewAccumulator returns an accumulator without lanes, for compiled plans of one simulation.
func NewAccumulator(plans ...*Plan) *Accumulator {
	settings := plans[0].Simulation.Settings
	return &Accumulator{Seed: settings.Seed, Scrambles: cmp.Or(settings.Scrambles, Scrambles), settings: settings, plans: plans, batched: settings.Wants != nil && len(plans) > 1, groups: newGroups(settings, len(plans))}
}

// Run is Extend that also reports its progress, towards the lanes that are expected in the end.
func (a *Accumulator) Run(ctx context.Context, total, expected int64) error {
	if each := a.settings.PathsPerLane(); a.settings.Progress != nil {
		a.progress = func(done int64) { a.settings.Progress(done*each, expected*each) }
	}
	return a.Extend(ctx, total)
}

// Extend runs lanes until there are so many. With Philox the result has the bits
// of a single batch, if it is extended only from multiples of a chunk.
func (a *Accumulator) Extend(ctx context.Context, total int64) error {
	if a.settings.Sobol {
		return a.extendScrambles(ctx, total)
	}
	if a.samples == nil {
		a.samples = make([]sample, len(a.plans))
	}
	for i := range a.plans {
		count := (total - a.Lanes) / int64(len(a.plans)-i)
		if i < len(a.plans)-1 && count > kernels.ChunkLanes {
			count -= count % kernels.ChunkLanes
		}
		if count == 0 {
			continue
		}
		if err := a.extendSample(ctx, i, count, total < tailChunks*kernels.ChunkLanes); err != nil {
			return err
		}
	}
	return nil
}

func (a *Accumulator) extendSample(ctx context.Context, plan int, count int64, short bool) error {
	r, s := Lanes{a.Seed, a.Lanes, count}, &a.samples[plan]
	merge := func(chunk kernels.Moments) {
		s.Merge(chunk)
		a.whole.Merge(chunk)
		a.groups.addChunk(plan, chunk)
		a.count(chunk)
	}
	add := func(chunk kernels.Moments) {
		merge(chunk)
		s.tails.add(chunk)
	}
	if a.batched && !a.groups.onHost() && count >= Batches*kernels.ChunkLanes {
		return a.runBatches(ctx, plan, cutInBatches(r, kernels.ChunkLanes), add)
	}
	var report kernels.Report
	var err error
	switch summers := a.groups.summers(plan); {
	case short:
		summers = append(summers, summer{size: kernels.ChunkLanes, each: merge}, summer{size: max(int(count)/16, 2), each: s.tails.add})
		report, err = a.plans[plan].reduceOnHost(ctx, r, summers...)
	case summers != nil:
		report, err = a.plans[plan].reduceOnHost(ctx, r, append(summers, summer{size: kernels.ChunkLanes, each: add})...)
	default:
		report, err = a.plans[plan].reduce(ctx, r, add)
	}
	if a.Report = batches.Merge(a.Report, report); err != nil || !a.batched {
		return err
	}
	// So few lanes run again, since batches that cut a chunk would change the bits of the price.
	return a.runBatches(ctx, plan, cutInBatches(r, 1), func(kernels.Moments) {})
}

// runBatches adds a range of a plan's lanes to each batch, and also passes their chunks to each.
func (a *Accumulator) runBatches(ctx context.Context, plan int, pieces []Lanes, each func(kernels.Moments)) error {
	p := a.plans[plan]
	add := func(piece int, chunk kernels.Moments) {
		a.batch(piece*len(a.plans) + plan).Merge(chunk)
		each(chunk)
	}
	if p.parts == nil && !p.Simulation.Pace.Native && pieces[0].Count <= kernels.MaxLanes/Batches {
		var all []*kernels.Batch
		for _, r := range pieces {
			all = append(all, p.batchOf(r))
		}
		report, err := batches.Reduce(ctx, a.settings.Device, all, add)
		a.Report = batches.Merge(a.Report, report)
		return err
	}
	for i, r := range pieces {
		report, err := p.reduce(ctx, r, func(chunk kernels.Moments) { add(i, chunk) })
		if a.Report = batches.Merge(a.Report, report); err != nil {
			return err
		}
	}
	return nil
}

func (a *Accumulator) count(chunk kernels.Moments) {
	a.Lanes += chunk.Count
	if a.progress != nil {
		a.progress(a.Lanes)
	}
}

// scrambleRanges returns the lanes that each scramble lacks of its share of a total.
func (a *Accumulator) scrambleRanges(total int64) []Lanes {
	sets := max(min(a.Scrambles, total), (total+kernels.SobolLanes-1)/kernels.SobolLanes)
	a.samples = append(a.samples, make([]sample, int(sets)-len(a.samples))...)
	ranges := make([]Lanes, len(a.samples))
	for i, s := range a.samples {
		ranges[i] = Lanes{forScramble.Seed(a.Seed, i), s.Count, (total-int64(i)+sets-1)/sets - s.Count}
	}
	return ranges
}

func (a *Accumulator) addToScramble(scramble int, chunk kernels.Moments) {
	a.samples[scramble].Merge(chunk)
	a.samples[scramble].tails.add(chunk)
	a.groups.addScramble(scramble, chunk)
	if a.count(chunk); a.batched {
		a.batch(scramble).Merge(chunk)
	}
}

func (a *Accumulator) extendScrambles(ctx context.Context, total int64) error {
	run := a.runJoined
	if slices.ContainsFunc(a.plans, func(p *Plan) bool { return p.parts != nil }) {
		run = a.runSplit
	}
	return cmp.Or(run(ctx, a.scrambleRanges(total), a.addToScramble), ctx.Err())
}

// runJoined gives the device all scrambles as one batch.
func (a *Accumulator) runJoined(ctx context.Context, scrambles []Lanes, add func(int, kernels.Moments)) error {
	first := 0
	for some := range slices.Chunk(scrambles, mostJoinedScrambles) {
		all := make([]*kernels.Batch, len(some))
		for i, r := range some {
			all[i] = a.plans[(first+i)%len(a.plans)].batchOf(r)
		}
		report, err := batches.Reduce(ctx, a.settings.Device, all, func(i int, chunk kernels.Moments) { add(first+i, chunk) })
		if a.Report = batches.Merge(a.Report, report); err != nil {
			return err
		}
		first += len(some)
	}
	return nil
}

// runSplit runs scrambles side by side, for plans that are too large for one kernel.
func (a *Accumulator) runSplit(ctx context.Context, scrambles []Lanes, add func(int, kernels.Moments)) error {
	var mu sync.Mutex
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(min(max(a.settings.Device.Concurrency(), 1), Scrambles))
	for i := 0; i < len(scrambles) && running.Err() == nil; i++ {
		group.Go(func() error {
			report, err := a.plans[i%len(a.plans)].reduce(running, scrambles[i], func(chunk kernels.Moments) {
				mu.Lock()
				defer mu.Unlock()
				add(i, chunk)
			})
			mu.Lock()
			defer mu.Unlock()
			a.Report = batches.Merge(a.Report, report)
			return err
		})
	}
	return group.Wait()
}

// Summary is what an accumulator's lanes say of one output.
type Summary struct {
	Estimate          // its error allows for the tail that the lanes missed
	Lanes     int64   // on which it rests
	Deviation float64 // of one lane
	Tail      Tail
}

// Size is the root mean square of the output.
func (s Summary) Size() float64 {
	return Estimate{StdErr: s.Deviation}.Widened(math.Abs(s.Value)).StdErr
}

// OnePath returns what one lane adds to the mean of an output with two values, of which one is zero.
// The other is taken to be at most so many times the output's root mean square.
func (s Summary) OnePath(most float64) float64 {
	size := s.Size()
	if size == 0 {
		return 0
	}
	return size * min(size/math.Abs(s.Value), most) / float64(s.Lanes)
}

// AllPlans stands for the lanes of every plan.
const AllPlans = -1

// Summary sums up an output over the lanes of one plan, or of all.
func (a *Accumulator) Summary(output, plan int) Summary {
	var lanes, means kernels.Moments // the second are of the samples
	var ends tails
	for i, s := range a.samples {
		if s.Count == 0 || plan != AllPlans && i%len(a.plans) != plan {
			continue
		}
		mean := s.Mean[output : output+1]
		lanes.Merge(kernels.Moments{Count: s.Count, Mean: mean, Squares: s.Squares[output : output+1]})
		means.Merge(kernels.Moments{Count: 1, Mean: mean, Squares: []float64{0}})
		ends.merge(s.tails.only(output))
	}
	e := Estimate{Value: lanes.Mean[0], StdErr: lanes.StdErr(0)}
	switch {
	case a.settings.Sobol:
		// Only the scrambles are independent. The error of so few is itself uncertain, which the standard deviation of Student's t allows for.
		if e = (Estimate{Value: means.Mean[0], StdErr: means.StdErr(0)}); means.Count > 3 {
			e.StdErr *= math.Sqrt(float64(means.Count-1) / float64(means.Count-3))
		}
	case plan == AllPlans:
		e = Estimate{Value: a.whole.Mean[output], StdErr: a.whole.StdErr(output)}
	}
	s := Summary{Lanes: lanes.Count, Deviation: lanes.StdErr(0) * math.Sqrt(float64(lanes.Count)), Tail: ends.of(0)}
	s.Estimate = e.Widened(s.Tail.unseen(s.Lanes, a.settings.Sobol))
	s.Noise = a.groups.noise(output, plan, s.Estimate)
	return s
}
