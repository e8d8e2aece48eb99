package pricer

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/kernels"
)

// Sampler names a source of random numbers.
type Sampler string

// The samplers.
const (
	Philox Sampler = "philox" // independent paths
	Sobol  Sampler = "sobol"  // scrambled quasi-random paths, built by a Brownian bridge
)

// scrambles is how many independent Sobol point sets give a standard error.
// With so many, 1.96 errors cover 94% where a normal's cover 95%.
const scrambles = 32

// purpose keeps apart the random numbers that one price needs.
type purpose uint64

const (
	forScramble purpose = iota + 1
	forPilot
	forLearning
	forCoarseGrid
	forStep
)

// derive returns a seed that is unrelated to the user's and to the others derived from it.
func derive(seed uint64, p purpose, index int) uint64 {
	const golden = 0x9e3779b97f4a7c15
	source := rand.NewPCG(seed*golden, (uint64(p)<<48+uint64(index))*golden+seed)
	return source.Uint64()
}

// tally is the lanes of a simulation that have run so far. Half of them may have a
// second layout with the same outputs: Greeks bump up in one and down in the other.
type tally struct {
	mc       MonteCarlo
	layouts  []*layout
	progress func(done int64) // with the lanes so far

	lanes  int64
	report kernels.Report
	whole  kernels.Moments // of Philox's lanes
	parts  []part          // by layout, or with Sobol by scramble
}

// part is some of a tally's lanes.
type part struct {
	kernels.Moments
	tails tails
}

// tailChunks is the fewest chunks whose scatter tells of the tails. A shorter run is also summed in smaller groups.
const tailChunks = 4

// extend runs lanes until there are so many. With Philox the result has the bits
// of a single batch, if it is extended only from multiples of a chunk.
func (s *tally) extend(ctx context.Context, total int64) error {
	if s.mc.Sampler == Sobol {
		return s.extendScrambles(ctx, total)
	}
	if s.parts == nil {
		s.parts = make([]part, len(s.layouts))
	}
	for i, l := range s.layouts {
		count := (total - s.lanes) / int64(len(s.layouts)-i)
		if i < len(s.layouts)-1 && count > kernels.ChunkLanes {
			count -= count % kernels.ChunkLanes
		}
		if count == 0 {
			continue
		}
		part, r := &s.parts[i], lanes{s.mc.Seed, s.lanes, count}
		merge := func(chunk kernels.Moments) {
			part.Merge(chunk)
			s.whole.Merge(chunk)
			s.count(chunk)
		}
		var report kernels.Report
		var err error
		if total < tailChunks*kernels.ChunkLanes {
			report, err = l.reduceHere(ctx, s.mc.Device, r, merge, part.tails.add)
		} else {
			report, err = l.reduce(ctx, s.mc.Device, r, func(chunk kernels.Moments) {
				merge(chunk)
				part.tails.add(chunk)
			})
		}
		if s.report = joinReports(s.report, report); err != nil {
			return err
		}
	}
	return nil
}

func (s *tally) count(chunk kernels.Moments) {
	if s.lanes += chunk.Count; s.progress != nil {
		s.progress(s.lanes)
	}
}

func (s *tally) extendScrambles(ctx context.Context, total int64) error {
	sets := max(min(scrambles, total), (total+kernels.SobolLanes-1)/kernels.SobolLanes)
	s.parts = append(s.parts, make([]part, int(sets)-len(s.parts))...)
	var mu sync.Mutex
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(max(s.mc.Device.Concurrency(), 1))
	for i := 0; i < len(s.parts) && running.Err() == nil; i++ {
		part, l := &s.parts[i], s.layouts[i%len(s.layouts)]
		r := lanes{derive(s.mc.Seed, forScramble, i), part.Count, (total-int64(i)+sets-1)/sets - part.Count}
		group.Go(func() error {
			report, err := l.reduce(running, s.mc.Device, r, func(chunk kernels.Moments) {
				part.Merge(chunk)
				part.tails.add(chunk)
				mu.Lock()
				defer mu.Unlock()
				s.count(chunk)
			})
			mu.Lock()
			defer mu.Unlock()
			s.report = joinReports(s.report, report)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// summary is what a tally's lanes say of one output.
type summary struct {
	Estimate          // its error allows for the tail that the lanes missed
	lanes     int64   // on which it rests
	deviation float64 // of one lane
	tail      tail
}

// size is the root mean square of the output.
func (a summary) size() float64 {
	return Estimate{StdErr: a.deviation}.widened(math.Abs(a.Value)).StdErr
}

// allLayouts stands for the lanes of every layout.
const allLayouts = -1

// summarise sums up an output over the lanes of one layout, or of all.
func (s *tally) summarise(output, layout int) summary {
	var lanes, draws kernels.Moments // the second are independent: with Sobol, the scrambles' means
	var ends tails
	for i, part := range s.parts {
		if part.Count == 0 || layout != allLayouts && i%len(s.layouts) != layout {
			continue
		}
		mean := part.Mean[output : output+1]
		lanes.Merge(kernels.Moments{Count: part.Count, Mean: mean, Squares: part.Squares[output : output+1]})
		draws.Merge(kernels.Moments{Count: 1, Mean: mean, Squares: []float64{0}})
		ends.merge(part.tails.only(output))
	}
	e := Estimate{draws.Mean[0], draws.StdErr(0)}
	switch {
	case s.mc.Sampler == Sobol && draws.Count > 3:
		// The error of so few draws is itself uncertain; this is the standard deviation of Student's t.
		e.StdErr *= math.Sqrt(float64(draws.Count-1) / float64(draws.Count-3))
	case s.mc.Sampler != Sobol && layout == allLayouts:
		e = Estimate{s.whole.Mean[output], s.whole.StdErr(output)}
	case s.mc.Sampler != Sobol:
		e = Estimate{lanes.Mean[0], lanes.StdErr(0)}
	}
	a := summary{lanes: lanes.Count, deviation: lanes.StdErr(0) * math.Sqrt(float64(lanes.Count)), tail: ends.of(0)}
	a.Estimate = e.widened(a.tail.unseen(a.lanes, s.mc.Sampler))
	return a
}
