package cluster

import (
	"cmp"
	"errors"
	"sync/atomic"
	"time"

	"github.com/pathwise/pathwise/internal/sums"

	"github.com/pathwise/pathwise/kernels"
)

// The size of a task, in operations. A core does about 3e10 a second.
const (
	leastCost = 3e7  // below this the messages take longer than the work
	firstCost = 3e9  // the most, until a result tells how fast the workers are
	sumCost   = 1e4  // for each of an adjoint's sums, which every task sends back
	mostCost  = 3e11 // the most, however fast they are: the next task may go to a slow one

	// A task should take timePerSlot for each that the workers hold at once, within the limits.
	// So a small cluster answers quickly, and a growing one keeps to 500 tasks a second.
	timePerSlot         = 2 * time.Millisecond
	leastTime, mostTime = 500 * time.Millisecond, 2 * time.Second

	// taskBytes is the inputs and result that a task aims at: half the server's usual limit.
	taskBytes = 512 << 10
	// runUnit is the lanes that fill a CPU's vectors. Outputs that are not summed may be cut anywhere.
	runUnit = 64
)

// cutter cuts a batch into tasks. Where it cuts has no bearing on the bits.
type cutter struct {
	kind          kind
	batch         *kernels.Batch
	cost, outputs int64 // of a lane
	unit, most    int64 // a task's lanes are a multiple of the one, up to the other
	least         int64 // the operations that a task should have

	next    int64
	ceiling atomic.Int64 // operations that take as long as a task should
}

// newCutter aims at tasks of so many bytes of inputs and result.
func newCutter(k kind, batch *kernels.Batch, bytes int64) (*cutter, error) {
	cost := batch.Cost()
	if cost == 0 {
		_, err := batch.MarshalBinary()
		return nil, cmp.Or(err, errors.New("batch is not valid"))
	}
	own := *batch // goroutines may still read it after a cancelled call has returned
	c := &cutter{kind: k, batch: &own, cost: cost, outputs: int64(batch.Outputs()), unit: kernels.ChunkLanes}
	inputs := int64(len(batch.Inputs)) / max(batch.Lanes, 1)
	unitBytes := 8 * (inputs*c.unit + 2*c.outputs)
	if k == kindRun {
		laneBytes := 8 * max(inputs+c.outputs, 1)
		c.unit = min(max(maxBody/8/laneBytes, 1), runUnit)
		unitBytes = laneBytes * c.unit
	}
	c.most = max(bytes/max(unitBytes, 1), 1) * c.unit
	c.least = leastCost
	if length, carriers := sums.Integers(batch); k == kindReduce && length > 0 {
		if c.least = max(leastCost, int64(length)*sumCost); len(carriers) > 1 {
			c.most = min(c.most, max(maxBody/16/int64(length), 1)*c.unit) // each chunk may end a part
		}
	}
	c.ceiling.Store(firstCost)
	return c, nil
}

// cut returns the next task: one of so many parts of what is left, within the limits. Tasks thus shrink
// towards the end, and workers finish together (guided self-scheduling, Polychronopoulos and Kuck 1987).
func (c *cutter) cut(parts int64) *kernels.Batch {
	parts = max(parts, 1)
	ceiling := c.ceiling.Load() / c.cost
	floor := max(c.least/c.cost, min(ceiling, c.batch.Lanes/parts)/4, 1)
	lanes := max(min((c.batch.Lanes-c.next)/parts, ceiling), floor)
	lanes = min((lanes+c.unit-1)/c.unit*c.unit, c.most)
	part := c.batch.Slice(c.next, c.next+lanes)
	c.next += part.Lanes
	return part
}

// learn sizes the coming tasks by how long a worker took over so many lanes.
func (c *cutter) learn(lanes int64, elapsed time.Duration, slots int) {
	aim := min(max(time.Duration(slots)*timePerSlot, leastTime), mostTime)
	speed := float64(lanes) * float64(c.cost) / max(elapsed, time.Microsecond).Seconds()
	c.ceiling.Store(int64(min(max(speed*aim.Seconds(), firstCost), mostCost)))
}
