package kernels

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/adjoint"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Direction is a batch's kernel and table as they are when one input is nudged by Step. They may differ
// from the batch's in any floats that all lanes share, those of fields tagged "table" included, and in nothing else.
type Direction struct {
	Kernel any
	Table  Table // if it has no rows, the batch's own
	Step   float64
}

// SameForm reports whether two kernels differ only in floats, as a [Direction]'s and its batch's must.
func SameForm(a, b any) bool {
	first, err := shapeOf(a)
	if err != nil {
		return false
	}
	second, err := shapeOf(b)
	return err == nil && first.Form() == second.Form() && slices.EqualFunc(first.Tables, second.Tables, func(x, y []float64) bool { return len(x) == len(y) })
}

// Adjoint returns a batch that also differentiates one of b's outputs along each lane's path, in reverse mode.
// It has b's outputs, with the same bits, and then the derivative in each direction. Its moments also hold the
// derivatives by every element of tables, which are slices in the kernel's fields tagged "table": see [Batch.Gradients].
//
// The result has b's precision, seed, lanes and inputs. They may be changed, but its table may not.
// A jump, as at a comparison or math.Floor, counts for nothing, and so does a lane's square root at zero.
func (b *Batch) Adjoint(output int, directions []Direction, tables ...[]float64) (*Batch, error) {
	made, err := b.differentiate(output, directions, tables)
	if err != nil {
		return nil, fmt.Errorf("adjoint: %w", err)
	}
	return made, nil
}

func (b *Batch) differentiate(output int, directions []Direction, tables [][]float64) (*Batch, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	if b.join != nil || b.program.traced == nil {
		return nil, errors.New("the batch is joined, unmarshalled or an adjoint, must come from NewBatch")
	}
	if output < 0 || output >= b.Outputs() {
		return nil, fmt.Errorf("output is %d, must be in [0, %d)", output, b.Outputs())
	}
	problem := &adjoint.Problem{Program: b.program.traced, At: b.arguments(), Output: output}
	for i, values := range tables {
		number := slices.IndexFunc(b.tables[:b.program.Tables], func(t *lower.Table) bool { return keyOf(t.Values) == keyOf(values) })
		if number < 0 || slices.Contains(problem.Tables, number) {
			return nil, fmt.Errorf("table %d is listed twice, or is not the slice in a field of the kernel that is tagged \"table\"", i)
		}
		problem.Tables = append(problem.Tables, number)
	}
	same := maps.Clone(b.program.same)
	for i, d := range directions {
		nudged, err := b.nudged(d)
		if err != nil {
			return nil, fmt.Errorf("direction %d: %w", i, err)
		}
		// Parameters that are read as one must part if a direction moves one of them alone.
		maps.DeleteFunc(same, func(i, j int) bool { return nudged.Parameters[i] != nudged.Parameters[j] })
		problem.Directions = append(problem.Directions, adjoint.Direction{To: nudged, Step: d.Step})
	}
	request := problem.Request()
	p, err := cached(fmt.Appendf(nil, "adjoint %q %v %v", b.program.form, same, *request), func() (*program, error) {
		made, layout, err := adjoint.Reverse(merged(problem.Program, same), request)
		if err != nil {
			return nil, err
		}
		p := newProgram(made)
		p.layout = layout
		return p, nil
	})
	if err != nil {
		return nil, err
	}
	return b.reversed(p, problem)
}

// nudged returns the arguments of a direction.
func (b *Batch) nudged(d Direction) (*lower.Arguments, error) {
	shape, err := shapeOf(d.Kernel)
	if err != nil {
		return nil, err
	}
	if len(d.Table.calls) == 0 {
		d.Table = b.Table
	}
	switch {
	case d.Step == 0 || math.IsNaN(d.Step) || math.IsInf(d.Step, 0):
		return nil, fmt.Errorf("step is %v, must be finite and not zero", d.Step)
	case shape.Form() != b.program.form:
		return nil, errors.New("its kernel differs from the batch's in a type, length, int, bool or string, or in which tables are empty or one slice")
	case !slices.Equal(d.Table.calls, b.Table.calls) || d.Table.widths != b.Table.widths:
		return nil, errors.New("its table has other rows than the batch's")
	}
	nudged := &lower.Arguments{Parameters: shape.Parameters, Columns: d.Table.columns}
	for i, values := range shape.Tables {
		if want := len(b.tables[i].Values); len(values) != want {
			return nil, fmt.Errorf("a table to gather from has %d values, must have the batch's %d", len(values), want)
		}
		nudged.Tables = append(nudged.Tables, &lower.Table{Values: values})
	}
	return nudged, nil
}

// reversed returns the batch of b's adjoint program.
func (b *Batch) reversed(p *program, problem *adjoint.Problem) (*Batch, error) {
	var table Table
	if err := p.layout.Rows(problem, table.add); err != nil {
		return nil, err
	}
	scaled := func(scales []float64) *Batch {
		parameters, tables := p.layout.Arguments(problem, scales)
		made := batchOf(p, parameters, tables)
		made.Table, made.Precision, made.Seed, made.First, made.Lanes, made.Inputs = table, b.Precision, b.Seed, b.First, b.Lanes, b.Inputs
		return made
	}
	scales, err := scaled(make([]float64, len(problem.Tables))).findScales()
	if err != nil {
		return nil, err
	}
	made := scaled(scales)
	_, err = made.scheduleIn(made.Precision)
	return made, err
}

// merged returns a copy of a program that reads each parameter in same as the one that it maps to.
func merged(p *ir.Program, same map[int]int) *ir.Program {
	if len(same) == 0 {
		return p
	}
	own := *p
	for id, phase := range p.Phases {
		phase.Sets, phase.Stores, phase.Outputs = slices.Clone(phase.Sets), slices.Clone(phase.Stores), slices.Clone(phase.Outputs)
		own.Phases[id] = phase
	}
	own.Merge(same)
	return &own
}
