// Package launch is the protocol between the source that is printed for a GPU and
// the devices that run it: the kernels' names and parameters, and the layout of
// their memory. It is the same for CUDA and OpenCL, and needs neither.
package launch

import (
	"unsafe"

	"github.com/pathwise/pathwise/kernels"
)

// The kernels of every source, and the threads of a block of LaneKernel.
const (
	LaneKernel   = "run_lanes"
	ReduceKernel = "reduce_chunks"
	BlockThreads = 256
)

// Cost is about the most operations that one thread does in one launch.
// A card with 1,536 resident threads a multiprocessor, and the lowest double
// rate on sale of two operations a cycle, needs about a tenth of a second for it.
const Cost = 1 << 18

// NewOpenCLJob is set by package kernels/opencl, which so need not export a type that users cannot name.
var NewOpenCLJob func(*kernels.Batch) (*Job, error)

// Job is a batch made ready for a GPU.
type Job struct {
	Batch      kernels.Batch
	Source     string
	Kernels    []string // the passes over the lanes, each of which gives some of the outputs
	Parameters int      // how many of the pool's values are their parameters

	// What one lane holds: floats of three sorts, and words that outlive a launch.
	Inputs, Arrays, Outputs int
	Carried                 int

	Sums int // that the lanes of one section add to

	// Add sets these.
	Schedule []uint64 // what must be on the card for all of the job's launches
	Cost     int64    // of the dearest lane
	sections []placed
	tables   map[tableKey]int // where each begins in Schedule
}

// Section is a run of lanes that have one schedule. Only a joined batch has several.
type Section struct {
	First       uint64 // the index of its first lane
	Lanes, Cost int64
	Outputs     int

	Words, Pool []uint64 // the schedule, and the values that hold throughout it
	Stages      []int    // where in Words each launch begins
	Finish      int      // where the last run begins
	Views       []View   // what its gathers read
	SumBounds   []int    // where the sums of each table begin among the section's, and where they end
}

// View is a table, in the job's precision, from its element First on.
type View struct {
	Table []byte
	First int
}

// tableKey is equal for tables that are the very same slice.
type tableKey struct {
	data  *byte
	bytes int
}

// placed is a section among those of a job.
type placed struct {
	Section
	start  int64 // the job's lanes before it
	header int   // where it begins in the job's schedule
}

// Add appends a section. In the job's schedule it gets a header, the beginnings of its stages, its pool,
// the beginnings of its views, the bounds of its sums and its words. Tables that no earlier section has go ahead of those.
func (j *Job) Add(s Section) {
	const headerWords = 5
	var views []uint64
	for _, v := range s.Views {
		views = append(views, uint64(j.placeTable(v.Table))*uint64(8/j.floatBytes())+uint64(v.First))
	}
	for _, bound := range s.SumBounds {
		views, j.Sums = append(views, uint64(bound)), bound
	}
	p := placed{Section: s, header: len(j.Schedule)}
	if n := len(j.sections); n > 0 {
		p.start = j.sections[n-1].start + j.sections[n-1].Lanes
	}
	pool := p.header + headerWords + len(s.Stages)
	words := pool + len(s.Pool) + len(views)
	for _, n := range [headerWords]int{pool, words + s.Finish, j.Arrays + s.Outputs, j.Arrays + j.Outputs, len(s.Stages)} {
		j.Schedule = append(j.Schedule, uint64(n))
	}
	for _, begin := range s.Stages {
		j.Schedule = append(j.Schedule, uint64(words+begin))
	}
	j.Schedule = append(append(append(j.Schedule, s.Pool...), views...), s.Words...)
	j.sections, j.Cost = append(j.sections, p), max(j.Cost, s.Cost)
}

// placeTable returns the word of the schedule at which a table begins, and appends the table if it is new.
func (j *Job) placeTable(table []byte) int {
	key := tableKey{&table[0], len(table)}
	if at, ok := j.tables[key]; ok {
		return at
	}
	if j.tables == nil {
		j.tables = map[tableKey]int{}
	}
	at := len(j.Schedule)
	j.tables[key], j.Schedule = at, append(j.Schedule, make([]uint64, (len(table)+7)/8)...)
	copy(unsafe.Slice((*byte)(unsafe.Pointer(&j.Schedule[at])), len(table)), table)
	return at
}

func (j *Job) single() bool { return j.Batch.Precision == kernels.Single }

func (j *Job) floatBytes() int {
	if j.single() {
		return 4
	}
	return 8
}
