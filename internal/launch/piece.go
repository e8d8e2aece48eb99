package launch

import (
	"fmt"
	"sort"
	"unsafe"

	"golang.org/x/exp/constraints"

	"github.com/pathwise/pathwise/internal/sums"
	"github.com/pathwise/pathwise/kernels"
)

const (
	chunkWords   = 3 // that the reduction writes for one output of one chunk
	sectionWords = 4 // that tell a launch of one section
)

// Piece is some lanes of a job, and how they use one buffer on the card. Its sections
// and inputs go to the buffer's start; then its launches run in order; then its
// results come back. An adjoint's sums, section after section, end the inputs, which clear them; its other results
// lie just before them. Sizes and offsets are in words of 8 bytes.
type Piece struct {
	Words       int64 // of the buffer
	InputWords  int64
	ResultAt    int64
	ResultWords int64

	job                     *Job
	from, lanes             int64
	reduced                 bool
	sections                []placed // that it has lanes of
	stages                  int      // of the longest of those
	inputs, saved, elements int64    // where those begin
	cleared                 int64    // where the inputs that are zeros begin
}

// Call is one launch of a kernel, with a one-dimensional block.
type Call struct {
	Kernel       string
	GridX, GridY int
	Threads      int
	// The kernel's parameters are the address of the job's schedule, if it is Scheduled, that of the buffer, and these.
	Scheduled  bool
	Parameters []uint64
}

// Piece lays out the job's lanes from to to-1. Their results are outputs, or if reduced, moments.
func (j *Job) Piece(from, to int64, reduced bool) (*Piece, error) {
	if from < 0 || from > to || to > j.Batch.Lanes || to-from > 1<<31 {
		return nil, fmt.Errorf("lanes %d to %d must be within the batch's %d, and at most 2^31", from, to, j.Batch.Lanes)
	}
	p := &Piece{job: j, from: from, lanes: to - from, reduced: reduced}
	columns := func(n int) int64 { return (int64(n*j.floatBytes())*p.lanes + 7) / 8 }
	before := func(lane int64) int { // counts the sections that begin before a lane
		return sort.Search(len(j.sections), func(i int) bool { return j.sections[i].start >= lane })
	}
	if from < to {
		p.sections = j.sections[before(from+1)-1 : before(to)]
	}
	for _, s := range p.sections {
		p.stages = max(p.stages, len(s.Stages))
	}
	p.inputs = sectionWords * int64(len(p.sections))
	p.InputWords = p.inputs + columns(j.Inputs)
	var moments int64
	if reduced {
		if err := sums.Check(j.Outputs); err != nil {
			return nil, err
		}
		moments = chunkWords * int64(j.Outputs) * p.groups(sums.ChunkLanes)
	}
	p.cleared = p.InputWords
	if j.Sums > 0 {
		p.InputWords += moments + int64(j.Sums)*int64(len(p.sections))
	}
	p.saved, p.elements = p.InputWords, p.InputWords
	if p.stages > 1 {
		p.elements += int64(j.Carried) * p.lanes
	}
	p.Words = p.elements + columns(j.Arrays+j.Outputs)
	switch {
	case !reduced:
		p.ResultAt = p.outputsByte() / 8
		p.ResultWords = p.Words - p.ResultAt
	case j.Sums > 0:
		p.ResultAt, p.ResultWords = p.cleared, p.InputWords-p.cleared
	default:
		p.ResultAt, p.ResultWords = p.Words, moments
		p.Words += moments
	}
	return p, nil
}

func (p *Piece) groups(size int64) int64 { return (p.lanes + size - 1) / size }

// outputsByte returns where the outputs begin, which in single precision may be inside a word.
func (p *Piece) outputsByte() int64 {
	return 8*p.elements + int64(p.job.Arrays*p.job.floatBytes())*p.lanes
}

// overlap returns where a section's lanes begin and end among the piece's.
func (p *Piece) overlap(s placed) (from, to int64) {
	return max(s.start-p.from, 0), min(s.start+s.Lanes-p.from, p.lanes)
}

// Launches returns the piece's launches. A row of a grid's blocks runs one section.
func (p *Piece) Launches() (launches []Call) {
	j, lanes, widest := p.job, uint64(p.lanes), int64(0)
	for _, s := range p.sections {
		from, to := p.overlap(s)
		widest = max(widest, (to-from+BlockThreads-1)/BlockThreads)
	}
	for _, kernel := range j.Kernels {
		for stage := range p.stages {
			parameters := []uint64{uint64(stage), lanes, uint64(p.inputs), uint64(p.saved), uint64(p.elements)}
			parameters = append(parameters, p.sections[0].Pool[:j.Parameters]...)
			launches = append(launches, Call{kernel, int(widest), len(p.sections), BlockThreads, true, parameters})
		}
	}
	if p.reduced && j.Outputs > 0 {
		parameters := []uint64{uint64(p.outputsByte()) / uint64(j.floatBytes()), lanes, uint64(p.ResultAt)}
		launches = append(launches, Call{ReduceKernel, int(p.groups(sums.ChunkLanes)), j.Outputs, sums.TreeWidth, false, parameters})
	}
	return launches
}

func floats[F constraints.Float](words []uint64) []F {
	return unsafe.Slice((*F)(unsafe.Pointer(unsafe.SliceData(words))), 8*len(words)/int(unsafe.Sizeof(F(0))))
}

// WriteInputs fills the first InputWords of dst.
func (p *Piece) WriteInputs(dst []uint64) {
	clear(dst[p.cleared:p.InputWords])
	for _, s := range p.sections {
		from, to := p.overlap(s)
		dst = dst[copy(dst, []uint64{uint64(s.header), s.First + uint64(p.from+from-s.start), uint64(to - from), uint64(from)}):]
	}
	inputs, lanes := p.job.Inputs, int(p.lanes)
	for k := range inputs {
		src := p.job.Batch.Inputs[int(p.from)*inputs+k:]
		if p.job.single() {
			sums.Gather(floats[float32](dst)[k*lanes:][:lanes], src, inputs)
		} else {
			sums.Gather(floats[float64](dst)[k*lanes:][:lanes], src, inputs)
		}
	}
}

// ReadOutputs writes the results of a piece that is not reduced to dst, lane after lane.
func (p *Piece) ReadOutputs(results []uint64, dst []float64) {
	outputs, lanes := p.job.Outputs, int(p.lanes)
	for k := range outputs {
		if p.job.single() {
			sums.Scatter(dst[k:], outputs, floats[float32](results)[int(p.outputsByte()%8/4)+k*lanes:][:lanes])
		} else {
			sums.Scatter(dst[k:], outputs, floats[float64](results)[k*lanes:][:lanes])
		}
	}
}

// ReadMoments passes the results of a reduced piece to each, chunk by chunk, in slices that it reuses.
func (p *Piece) ReadMoments(results []uint64, each func(chunk kernels.Moments)) {
	outputs, values := p.job.Outputs, floats[float64](results)
	chunk := kernels.Moments{Mean: make([]float64, outputs), Squares: make([]float64, outputs)}
	sections, integers := p.sections, results[int(p.ResultWords)-p.job.Sums*len(p.sections):]
	for left := p.lanes; left > 0; left -= chunk.Count {
		chunk.Count = min(left, sums.ChunkLanes)
		for k := range outputs {
			chunk.Mean[k], chunk.Squares[k] = sums.Moments(int(chunk.Count), values[0], values[1], values[2])
			values = values[chunkWords:]
		}
		for chunk.Sums = chunk.Sums[:0]; p.job.Sums > 0 && len(sections) > 0; sections, integers = sections[1:], integers[p.job.Sums:] {
			if _, end := p.overlap(sections[0]); end > p.lanes-left+chunk.Count {
				break
			}
			chunk.Sums = sums.AddIntegers(chunk.Sums, unsafe.Slice((*int64)(unsafe.Pointer(&integers[0])), p.job.Sums))
		}
		each(chunk)
	}
}
