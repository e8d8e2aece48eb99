package kernels

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"sort"
	"sync"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// join is what the lanes of a joined batch take their seeds, tables and parameters from.
type join struct {
	parts      []part
	first, end int64 // the joined lanes that the parts cover. Those before stayed behind when a slice was marshalled.
	outputs    int
	sums       int             // of each part
	costs      [2]func() int64 // the mean over the lanes, by Precision
}

// part is a run of a join's lanes.
type part struct {
	Batch       // not joined, and without inputs
	start int64 // the lanes before it
	// The host's share is done when it is first needed, so the threads that run the parts share that work.
	like, own [2]lazySchedule // by Precision: under any seed, and under the part's
}

type lazySchedule struct {
	once     sync.Once
	schedule *lower.Schedule
	err      error
}

func (l *lazySchedule) get(build func(Precision) (*lower.Schedule, error), precision Precision) (*lower.Schedule, error) {
	l.once.Do(func() { l.schedule, l.err = build(precision) })
	return l.schedule, l.err
}

// Key returns a comparable value, which is equal for batches that run the same compiled code.
func (b *Batch) Key() any {
	type key struct {
		program   *program
		precision Precision
		joined    bool
	}
	return key{b.program, b.Precision, b.join != nil}
}

// Join returns one batch that has the lanes of several, in their order, so that small
// batches fill a GPU together. They must have one program and one precision, as those with
// equal keys do. Each lane gives what it gives in its own batch, and then zeros, if
// the lanes of another batch have more outputs.
//
// The result has no table and no seed of its own, and its First counts the joined lanes that it leaves out.
// It is an error if one lane from each batch would together cost more than 2^24 operations.
func Join(batches ...*Batch) (*Batch, error) {
	if len(batches) == 0 {
		return nil, errors.New("there are no batches to join")
	}
	parts := make([]Batch, 0, len(batches))
	var inputs [][]float64
	outputs, shared := 0, tableSet{}
	for i, b := range batches {
		if err := b.validate(); err != nil {
			return nil, fmt.Errorf("batch %d: %w", i, err)
		}
		if b.program != batches[0].program || b.Precision != batches[0].Precision {
			return nil, fmt.Errorf("batch %d has another program or precision than the first", i)
		}
		if b.join != nil {
			for p, lanes := range b.sections() {
				parts = append(parts, p.only(lanes))
			}
		} else if b.Lanes > 0 {
			parts = append(parts, b.only(laneRange{b.First, b.Lanes}))
		}
		inputs, outputs = append(inputs, b.Inputs), max(outputs, b.Outputs())
	}
	for i := range parts {
		parts[i].tables = shared.share(parts[i].tables)
	}
	joined := &Batch{program: batches[0].program, Precision: batches[0].Precision, Inputs: slices.Concat(inputs...)}
	if err := joined.setParts(parts, outputs); err != nil {
		return nil, err
	}
	return joined, nil
}

// setParts makes a batch the join of some that are valid, but for having no inputs.
func (b *Batch) setParts(parts []Batch, outputs int) error {
	j, cost := &join{first: int64(b.First), end: int64(b.First), outputs: outputs}, int64(0)
	j.parts = make([]part, len(parts))
	for i := range parts {
		p := &j.parts[i]
		p.Batch, p.start = parts[i], j.end
		j.end, cost = j.end+p.Lanes, cost+p.costIn(b.Precision)
		if i == 0 {
			j.sums = p.sumCount()
		}
		switch {
		case p.sumCount() != j.sums:
			return errors.New("the batches have gradients by tables of different lengths")
		case j.end > MaxLanes:
			return fmt.Errorf("the batches have more than %d lanes together", MaxLanes)
		case len(parts) > limit.JoinedBatches:
			return fmt.Errorf("there are %d batches to join, the limit is %d", len(parts), limit.JoinedBatches)
		case i > 0 && cost > limit.JoinedCost:
			return fmt.Errorf("one lane of each batch costs more than %d operations together", limit.JoinedCost)
		case p.ownOutputs() > outputs:
			return fmt.Errorf("a joined batch has %d outputs, must have at most %d", p.ownOutputs(), outputs)
		}
	}
	for precision := range j.costs {
		j.costs[precision] = sync.OnceValue(func() int64 { return j.meanCost(Precision(precision)) })
	}
	b.join, b.Lanes = j, j.end-j.first
	return nil
}

func (j *join) meanCost(precision Precision) int64 {
	total := 0.0
	for i := range j.parts {
		total += float64(j.parts[i].Lanes) * float64(j.parts[i].costIn(precision))
	}
	return max(int64(total/float64(max(j.end-j.first, 1))), 1)
}

func (j *join) validate(b *Batch) error {
	switch {
	case b.First < uint64(j.first) || b.First > uint64(j.end) || b.Lanes > j.end-int64(b.First):
		return fmt.Errorf("batch has %d lanes from %d on, must lie within the joined lanes %d to %d", b.Lanes, b.First, j.first, j.end)
	case b.Seed != 0 || len(b.Table.calls) > 0:
		return errors.New("a joined batch has a seed or a table, must have those of its parts only")
	}
	return nil
}

// laneRange is some lanes of a part, by their indices.
type laneRange struct {
	first uint64
	count int64
}

func (b *Batch) only(lanes laneRange) Batch {
	some := *b
	some.First, some.Lanes, some.Inputs = lanes.first, lanes.count, nil
	return some
}

// sections goes through the parts that a valid batch has lanes of. One that is not joined is its own only part.
func (b *Batch) sections() iter.Seq2[*part, laneRange] {
	return func(yield func(*part, laneRange) bool) {
		for at := int64(0); at < b.Lanes; {
			p, lanes := b.sectionAt(at)
			if !yield(p, lanes) {
				return
			}
			at += lanes.count
		}
	}
}

// sectionAt returns the part of one of a valid batch's lanes, and the lanes that the batch has of it from there on.
func (b *Batch) sectionAt(lane int64) (*part, laneRange) {
	if b.join == nil {
		return &part{Batch: *b}, laneRange{b.First + uint64(lane), b.Lanes - lane}
	}
	at, parts := int64(b.First)+lane, b.join.parts
	p := &parts[sort.Search(len(parts), func(i int) bool { return parts[i].start+parts[i].Lanes > at })]
	return p, laneRange{p.First + uint64(at-p.start), min(p.start+p.Lanes-at, b.Lanes-lane)}
}
