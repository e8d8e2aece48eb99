package front

import (
	"fmt"
	"go/ast"
	"reflect"
	"slices"
	"unsafe"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// tables lists the different slices in a kernel's fields that are tagged as tables.
type tables [][]float64

// number returns the place of a field's slice in the list, counted from 1, and adds it if it is new. It is 0 for an empty one.
func (list *tables) number(field reflect.Value) int {
	if field.Len() == 0 {
		return 0
	}
	// The field may be unexported, and then Interface may not be called.
	values := unsafe.Slice((*float64)(field.UnsafePointer()), field.Len())
	if i := slices.IndexFunc(*list, func(known []float64) bool { return &known[0] == &values[0] && len(known) == len(values) }); i >= 0 {
		return i + 1
	}
	*list = append(*list, values)
	return len(*list)
}

// addTable compiles in only whether field i of a struct is empty, and which other tables are the same slice.
func (s *Shape) addTable(v reflect.Value, i int) error {
	if length := v.Field(i).Len(); length > ir.MaxTable {
		return fmt.Errorf("the table %v.%s has %d values, the limit is %d", v.Type(), v.Type().Field(i).Name, length, ir.MaxTable)
	}
	s.addInt(int64(s.Tables.number(v.Field(i))))
	return nil
}

func (t *tracer) boundTable(field reflect.Value) *cell {
	v := value{typ: tableType, table: t.tables.number(field)}
	t.program.Tables = len(t.tables)
	return t.newCell(nil, t.fromReflect(field.Type()), v)
}

// tableLength evaluates len of a table.
func (t *tracer) tableLength(table value) value {
	if table.table == 0 {
		return t.integer(0)
	}
	return value{typ: intType, re: t.Leaf(ir.Length, ir.F64, uint64(table.table-1))}
}

// gather evaluates a call of kernels.Gather.
func (t *tracer) gather(e *ast.CallExpr) ir.Ref {
	table, index := t.gatherArguments(e)
	return t.gatherAt(e, table, index)
}

// gatherFour evaluates a call of kernels.GatherFour.
func (t *tracer) gatherFour(e *ast.CallExpr) (four []value) {
	table, index := t.gatherArguments(e)
	length := t.Float(float64(len(table.cells)))
	if table.table != 0 {
		length = t.tableLength(table).re
	} else if len(table.cells) < ir.Neighbours {
		t.fail(e, "GatherFour's table has %d values, must have at least four", len(table.cells))
	}
	for k := range uint64(ir.Neighbours) {
		four = append(four, float(t.gatherAt(e, table, t.Intern(ir.Node{Op: ir.Neighbour, A: index, B: length, Imm: k}))))
	}
	return four
}

func (t *tracer) gatherArguments(e *ast.CallExpr) (table value, index ir.Ref) {
	args := t.evalList(e, e.Args, 2)
	table, index = t.coerce(e, args[0], floatsType), t.coerce(e, args[1], floatType).re
	switch {
	case table.typ.kind == memoryKind:
		t.fail(e, "Gather cannot read a field tagged %q, only a table that the kernel does not write", TagArray)
	case table.table == 0 && len(table.cells) == 0:
		t.fail(e, "Gather's table is empty, must have at least one value")
	}
	return table, index
}

func (t *tracer) gatherAt(e *ast.CallExpr, table value, index ir.Ref) ir.Ref {
	if table.table != 0 {
		return t.Intern(ir.Node{Op: ir.Gather, A: index, Imm: uint64(table.table - 1)})
	}
	if list, ok := t.parameterList(table); ok {
		return t.Intern(ir.Node{Op: ir.GatherList, A: index, Imm: list})
	}
	// These values are not in the batch's memory. They may differ by lane, as a model's do in a fit.
	picked := table.cells[0].v.re
	for i, c := range table.cells[1:] {
		t.spend(e)
		picked = t.Op(ir.Select, t.Op(ir.LessEq, t.Float(float64(i+1)), index), c.v.re, picked)
	}
	return picked
}
