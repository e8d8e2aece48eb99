package conformance

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
)

// row is a call of a machine's Step or Observe.
type row struct {
	observes bool
	x, index float64
}

// setting is a machine with all that a direction may nudge.
type setting struct {
	machine machine
	rows    []row
}

// newSetting draws a program whose values stay of order one, with all instructions but for those that test for equality.
func newSetting(seed uint64, rows int) *setting {
	random := rand.New(rand.NewPCG(seed, 2))
	registers := []int{4, 9}[random.IntN(2)]
	list := func(longest int) (code []instruction) {
		for range longest/2 + random.IntN(longest/2) {
			r := func() int { return random.IntN(registers) }
			in := instruction{random.IntN(opGatherList + 1), r(), r(), r(), r()}
			if in.op == opFlag && in.a == in.c {
				continue
			}
			if code = append(code, in); in.op >= firstRough {
				code = append(code, instruction{op: opClamp, to: in.to, a: in.to})
			}
		}
		return code
	}
	s := &setting{machine: machine{start: list(6), step: list(30), observe: list(12), finish: list(6), memory: make([]float64, memoryLength)}}
	// The last register remembers the whole path, and is not the only one that is differentiated.
	const last = numRegisters - 1
	for _, code := range []*[]instruction{&s.machine.start, &s.machine.step, &s.machine.observe, &s.machine.finish} {
		*code = append(*code, instruction{op: opAdd, to: last, a: last, b: random.IntN(registers)})
	}
	draw := func(values []float64) []float64 {
		for i := range values {
			values[i] = 2*random.Float64() - 1
		}
		return values
	}
	draw(s.machine.r[:])
	s.machine.table, s.machine.list = draw(make([]float64, 9)), draw(make([]float64, 5))
	for range rows {
		s.rows = append(s.rows, row{random.IntN(3) == 0, random.Float64(), float64(random.IntN(memoryLength))})
	}
	return s
}

func (s *setting) table() (t kernels.Table) {
	for _, r := range s.rows {
		if r.observes {
			t.Observe(r.index, r.x)
		} else {
			t.Step(r.x, r.index)
		}
	}
	return t
}

func (s *setting) batch(lanes int64) (*kernels.Batch, error) {
	batch, err := kernels.NewBatch(&s.machine)
	if err != nil {
		return nil, err
	}
	batch.Table, batch.Seed, batch.Lanes = s.table(), 11, lanes
	random := rand.New(rand.NewPCG(0, 3))
	for range lanes * numInputs {
		batch.Inputs = append(batch.Inputs, 2*random.Float64()-1)
	}
	return batch, nil
}

// The directions of a setting. The last moves all that the others do.
const (
	alongRegisters = iota
	alongRows
	alongList
	alongTable
	alongAll
	numDirections
)

// weight says how fast a direction moves the i-th of its values.
func weight(i int) float64 { return 1 / float64(i%7+1) }

func (s *setting) nudged(direction int, step float64) *setting {
	n := &setting{s.machine, slices.Clone(s.rows)}
	n.machine.list, n.machine.table = slices.Clone(n.machine.list), slices.Clone(n.machine.table)
	moves := func(along int) bool { return direction == along || direction == alongAll }
	for along, values := range [...][]float64{alongRegisters: n.machine.r[:], alongList: n.machine.list, alongTable: n.machine.table} {
		for i := 0; moves(along) && i < len(values); i++ {
			values[i] += float64(weight(i) * step)
		}
	}
	for i := 0; moves(alongRows) && i < len(n.rows); i++ {
		n.rows[i].x += float64(weight(i) * step)
	}
	return n
}

// adjoint differentiates an output of the setting's batch in all directions, and by its table.
func (s *setting) adjoint(batch *kernels.Batch, output int) (*kernels.Batch, error) {
	const step = 1e-3
	var directions []kernels.Direction
	for direction := range numDirections {
		n := s.nudged(direction, step)
		directions = append(directions, kernels.Direction{Kernel: &n.machine, Table: n.table(), Step: step})
	}
	return batch.Adjoint(output, directions, s.machine.table)
}

// pathOutput returns which output is the register that remembers the path.
func pathOutput(batch *kernels.Batch) int { return batch.Outputs() - memoryLength - 1 }

// totals reduces a batch, and returns its moments and its sums so far at the end of every so many lanes.
func totals(ctx context.Context, d device.Device, batch *kernels.Batch, every int64) (values []float64, err error) {
	var total kernels.Moments
	_, err = d.Reduce(ctx, batch, func(chunk kernels.Moments) {
		if total.Merge(chunk); total.Count%every == 0 || total.Count == batch.Lanes {
			values = append(append(values, total.Mean...), total.Squares...)
			for _, sum := range total.Sums {
				values = append(values, float64(sum>>32), float64(uint32(sum)))
			}
		}
	})
	return values, err
}

func sameTotals(ctx context.Context, d device.Device, what string, batch *kernels.Batch, every int64) error {
	got, err := totals(ctx, d, batch, every)
	if err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	want, err := totals(ctx, portable(), batch, every)
	if err != nil {
		return err
	}
	return sameBits(what, got, want)
}

// checkAdjoints runs an adjoint in each precision. It is joined, so each part has sums of its own, and sliced, so the last part ends early.
func checkAdjoints(ctx context.Context, d device.Device) error {
	const seed, partLanes = 3, 2 * kernels.ChunkLanes
	s := newSetting(seed, 6)
	batch, err := s.batch(partLanes)
	if err != nil {
		return err
	}
	for _, batch.Precision = range precisions {
		first, err := s.adjoint(batch, pathOutput(batch))
		if err != nil {
			return err
		}
		second := *first
		second.Seed++
		joined, err := kernels.Join(first, &second)
		if err != nil {
			return err
		}
		what := fmt.Sprintf("an adjoint in %v precision", batch.Precision)
		if err := sameTotals(ctx, d, what, joined.Slice(0, joined.Lanes-100), partLanes); err != nil {
			return err
		}
		if err := sameOutputs(ctx, d, what, joined.Slice(partLanes-50, partLanes+50)); err != nil {
			return err
		}
	}
	return nil
}
