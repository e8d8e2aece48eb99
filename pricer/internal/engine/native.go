package engine

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

const (
	// nativeDevice is the device of work that is ordinary Go, spread over GOMAXPROCS.
	nativeDevice = "cpu:goroutines"

	// MaxNativeSteps is the most steps of such a process that one kernel takes in, over all of its scenarios.
	MaxNativeSteps = 8192

	moveValues     = 4       // the floats of a sim.Move
	recordedValues = 1 << 22 // that one batch holds, unless a chunk has more
)

// recording brings the moves of a process that is not a formula into the kernel,
// so that payoffs meet every model in one place.
type recording struct {
	moves  []float64 `kernel:"lane"`
	memory []float64 `kernel:"array"`
}

func newRecording(steps int) recording {
	return recording{make([]float64, moveValues*steps), make([]float64, moveValues*steps)}
}

func (r *recording) used() bool { return len(r.moves) > 0 }

func (r *recording) start() {
	for i := range len(r.moves) { //nolint:staticcheck // a formula has no copy
		r.memory[i] = r.moves[i]
	}
}

func (r *recording) move(step int) sim.Move {
	at := moveValues * step
	return sim.Move{Diffusion: r.memory[at], Variance: r.memory[at+1], Jump: r.memory[at+2], Ending: r.memory[at+3]}
}

// mostRecordedLanes returns how many lanes a batch may have for its recordings to fit in memory.
func (p *Plan) mostRecordedLanes() int64 {
	chunks := recordedValues / (moveValues * p.Simulation.Grid.Steps() * len(p.tracks()) * kernels.ChunkLanes)
	return int64(max(1, min(chunks, 64)) * kernels.ChunkLanes)
}

// record runs the processes for the batch's lanes, and makes their moves its inputs.
func (p *Plan) record(ctx context.Context, batch *kernels.Batch) error {
	width, workers := int64(moveValues*p.Simulation.Grid.Steps()*len(p.tracks())), int64(runtime.GOMAXPROCS(0))
	batch.Inputs = make([]float64, batch.Lanes*width)
	var group errgroup.Group
	tracks := p.tracks()
	for worker := range workers {
		group.Go(func() error {
			for i := worker; i < batch.Lanes && ctx.Err() == nil; i += workers {
				moves := batch.Inputs[i*width : i*width]
				for _, t := range tracks {
					moves = recordPath(moves, t.model.Process(p.Simulation.Scheme, p.gridOf(t)), p.gridOf(t), batch.Seed, batch.First+uint64(i))
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

// recordPath gives each step a stream of its own. A step draws as many numbers as
// it happens to need, and two scenarios would otherwise never fall in again.
func recordPath(moves []float64, process sim.Process, grid *sim.Grid, seed, index uint64) []float64 {
	process.Start(kernels.NewLane(seed, index))
	x := 0.0
	for i := range grid.Steps() {
		lane := kernels.NewLane(forStep.Seed(seed, i), index)
		move := process.Step(lane, sim.Now{Time: grid.Time(i), Dt: grid.Time(i+1) - grid.Time(i), X: x})
		moves, x = append(moves, move.Diffusion, move.Variance, move.Jump, move.Ending), x+(move.Diffusion+move.Jump)
	}
	return moves
}
