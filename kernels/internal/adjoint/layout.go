package adjoint

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// Layout says what an adjoint program takes beyond its original's arguments.
type Layout struct {
	firstScale, scales int // among the parameters, one for each listed table

	parameters, tables []slopes
	columns            [ir.NumMethods][]slopes // of the reverse phases

	records    [ir.NumMethods]int  // the elements of the tape that a row takes
	reverses   [ir.NumMethods]bool // whether the reverse of a phase does anything
	segment    int                 // the elements of the tape that records may take
	checkpoint int                 // the elements of one, or zero if there are none
}

// slopes are the derivatives in a direction of some parameters, of a column or of a table.
type slopes struct{ direction, first, length int }

// histogram only lends its length to the sums.
var histogram = &lower.Table{Values: make([]float64, bins)}

// Scales returns those among the adjoint program's parameters.
func (l *Layout) Scales(parameters []float64) []float64 { return parameters[l.firstScale:][:l.scales] }

// Arguments returns the adjoint program's parameters and tables.
func (l *Layout) Arguments(p *Problem, scales []float64) (parameters []float64, tables []*lower.Table) {
	parameters = slices.Concat(p.At.Parameters, scales)
	for _, s := range l.parameters {
		d := p.Directions[s.direction]
		parameters = append(parameters, d.slopes(p.At.Parameters[s.first:][:s.length], d.To.Parameters[s.first:])...)
	}
	tables = append(slices.Clone(p.At.Tables[:p.Program.Tables]), histogram)
	for _, s := range l.tables {
		d := p.Directions[s.direction]
		tables = append(tables, &lower.Table{Values: d.slopes(p.At.Tables[s.first].Values, d.To.Tables[s.first].Values)})
	}
	return parameters, tables
}

// row is one of the original's.
type row struct {
	id      ir.PhaseID
	run     int // of its phase
	columns int // where they begin
	record  int // where it begins on the tape
}

// writer writes the adjoint program's table.
type writer struct {
	*Layout
	*Problem
	add func(ir.PhaseID, []float64)

	rows      []row
	byPhase   [ir.NumMethods][]int // the rows of each
	outputRow int
	values    []float64
}

// Rows passes the rows of the adjoint program's table to add, in a slice that it reuses.
func (l *Layout) Rows(p *Problem, add func(ir.PhaseID, []float64)) error {
	w := &writer{Layout: l, Problem: p, add: add}
	_, w.outputRow, _ = p.locateOutput()
	bounds, columns, record, values := []int{0}, 0, 0, 0
	for i, id := range p.At.Calls {
		if record+l.records[id] > l.segment {
			bounds, record = append(bounds, i), 0
		}
		w.rows, w.byPhase[id] = append(w.rows, row{id, len(w.byPhase[id]), columns, record}), append(w.byPhase[id], i)
		columns, record, values = columns+p.Program.Phases[id].Columns, record+l.records[id], values+len(l.columns[id])
	}
	if values += 2 * columns; values > lower.MaxScheduleWords {
		return fmt.Errorf("the table's %d rows expand to %d values, the limit is %d", len(w.rows), values, lower.MaxScheduleWords)
	}
	bounds = append(bounds, len(w.rows))
	checkpoint := func(id ir.PhaseID, k int) { add(id, []float64{float64(l.segment + k*l.checkpoint)}) }
	for k := range len(bounds) - 1 {
		if l.checkpoint > 0 {
			checkpoint(ir.Save, k)
		}
		for _, r := range w.rows[bounds[k]:bounds[k+1]] {
			add(r.id, w.begin(r))
		}
	}
	add(ir.Turn, nil)
	for k := len(bounds) - 2; k >= 0; k-- {
		if l.checkpoint > 0 {
			w.rewind(w.rows[bounds[k]:bounds[k+1]])
			checkpoint(ir.Restore, k)
			for _, r := range w.rows[bounds[k]:bounds[k+1]] {
				w.replay(r)
			}
		}
		for i := bounds[k+1] - 1; i >= bounds[k]; i-- {
			w.reverse(i)
		}
	}
	return nil
}

// begin returns the columns with which every phase that comes from a row begins.
func (w *writer) begin(r row) []float64 {
	w.values = append(w.values[:0], w.At.Columns[r.columns:][:w.Program.Phases[r.id].Columns]...)
	w.values = append(w.values, float64(r.record))
	return w.values
}

func (w *writer) replay(r row) { w.add(r.id.Replay(), append(w.begin(r), float64(r.run))) }

// rewind replays the earlier runs that may draw random numbers for a segment's first ones. Their other effects are overwritten.
func (w *writer) rewind(segment []row) {
	for _, id := range loops {
		if i := slices.IndexFunc(segment, func(r row) bool { return r.id == id }); i >= 0 {
			first := segment[i].run
			for _, earlier := range w.byPhase[id][first-first%lower.MostTurns : first] {
				w.replay(w.rows[earlier])
			}
		}
	}
}

func (w *writer) reverse(i int) {
	r := w.rows[i]
	if !w.reverses[r.id] {
		return
	}
	w.begin(r)
	if w.outputRow == i {
		w.values = append(w.values, 1)
	} else if w.outputRow >= 0 && w.rows[w.outputRow].id == r.id {
		w.values = append(w.values, 0)
	}
	for _, s := range w.columns[r.id] {
		d, at := w.Directions[s.direction], r.columns+s.first
		w.values = append(w.values, d.slope(w.At.Columns[at], d.To.Columns[at]))
	}
	w.add(r.id.Reverse(), w.values)
}
