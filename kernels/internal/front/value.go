package front

import (
	"go/ast"
	"go/constant"
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// value is what an expression gives. An int is held as a float node; a bool as a mask.
type value struct {
	typ      *typ
	re, im   ir.Ref
	constant constant.Value // an untyped constant, or a string
	cells    []*cell        // the parts of a struct, array or slice, or a pointer's target
	memory   int            // which array of the lane's memory
	table    int            // which table, counted from 1; 0 for an empty one
}

// cell is a variable. One of interface type holds a value of another type, or its own zero.
type cell struct {
	typ  *typ
	v    value
	born int // the tracer's clock when it was made
}

func (v value) same(w value) bool {
	return v.re == w.re && v.im == w.im && v.constant == w.constant && v.memory == w.memory && v.table == w.table && slices.Equal(v.cells, w.cells)
}

func untyped(c constant.Value) value { return value{typ: untypedType, constant: c} }

func float(r ir.Ref) value { return value{typ: floatType, re: r} }

func boolean(r ir.Ref) value { return value{typ: boolType, re: r} }

func (t *tracer) integer(i int) value { return value{typ: intType, re: t.Float(float64(i))} }

func pointerTo(c *cell) value {
	return value{typ: &typ{kind: pointerKind, elem: c.typ}, cells: []*cell{c}}
}

// newCell returns a variable that owns v.
func (t *tracer) newCell(at ast.Node, of *typ, v value) *cell {
	t.spend(at)
	return &cell{of, v, t.clock}
}

func (t *tracer) zero(at ast.Node, of *typ) value {
	defer t.descend(at).ascend()
	v := value{typ: of}
	switch of.kind {
	case floatKind, intKind:
		v.re = t.Float(0)
	case complexKind:
		v.re, v.im = t.Float(0), t.Float(0)
	case boolKind:
		v.re = t.Bool(false)
	case stringKind:
		v.constant = constant.MakeString("")
	case structKind:
		v.cells = t.newCells(at, len(of.fields), func(i int) (*typ, value) { return of.fields[i].typ, t.zero(at, of.fields[i].typ) })
	case arrayKind:
		v.cells = t.zeros(at, of.elem, of.length)
	}
	return v
}

func (t *tracer) zeros(at ast.Node, of *typ, count int) []*cell {
	return t.newCells(at, count, func(int) (*typ, value) { return of, t.zero(at, of) })
}

// newCells returns the parts of a struct, an array or a slice, in one piece of memory.
func (t *tracer) newCells(at ast.Node, count int, part func(i int) (*typ, value)) []*cell {
	if count <= 0 {
		return nil
	}
	cells, memory := make([]*cell, count), make([]cell, count)
	for i := range memory {
		of, v := part(i)
		t.spend(at)
		cells[i], memory[i] = &memory[i], cell{of, v, t.clock}
	}
	return cells
}

// clone returns v with cells of its own, as Go copies structs and arrays.
func (t *tracer) clone(at ast.Node, v value) value {
	if v.typ.isAggregate() {
		old := v.cells
		v.cells = t.newCells(at, len(old), func(i int) (*typ, value) { return old[i].typ, t.clone(at, old[i].v) })
	}
	return v
}

// variable returns a new variable of the given type that holds a copy of v.
func (t *tracer) variable(at ast.Node, of *typ, v value) *cell {
	return t.newCell(at, of, t.clone(at, t.coerce(at, v, of)))
}

// assign copies v to c, part by part.
func (t *tracer) assign(at ast.Node, c *cell, v value) {
	v = t.coerce(at, v, c.typ)
	if !c.typ.isAggregate() {
		if !c.typ.isScalar() {
			t.repointed[c] = t.here(at)
		}
		t.set(c, v)
		return
	}
	for i, part := range c.v.cells {
		t.assign(at, part, v.cells[i].v)
	}
}

// settle gives an untyped constant its default type.
func (t *tracer) settle(at ast.Node, v value) value {
	if v.typ.kind != untypedKind {
		return v
	}
	switch v.constant.Kind() {
	case constant.Int:
		return t.coerce(at, v, intType)
	case constant.Complex:
		return t.coerce(at, v, complexType)
	}
	return t.coerce(at, v, floatType)
}

// coerce returns v as a value of the type that it is assigned to.
func (t *tracer) coerce(at ast.Node, v value, to *typ) value {
	switch {
	case to.kind == interfaceKind:
		return t.settle(at, v)
	case v.typ.kind == untypedKind:
		return t.typedConstant(at, v.constant, to)
	case (v.typ.kind == memoryKind || v.typ.kind == tableKind) && to.kind == sliceKind:
		return v
	case to.kind == opaqueKind && v.typ.kind != opaqueKind:
		t.fail(at, "type %v is not available in a formula", to)
	case !v.typ.fits(to):
		t.fail(at, "cannot use a value of type %v as %v", v.typ, to)
	}
	v.typ = to
	return v
}

func (t *tracer) typedConstant(at ast.Node, c constant.Value, to *typ) value {
	if r := t.memo.floats[c]; r != 0 && to.kind == floatKind {
		return value{typ: to, re: r}
	}
	part := func(c constant.Value) ir.Ref {
		x, _ := constant.Float64Val(c)
		if math.IsInf(x, 0) || to.kind == intKind && math.Abs(x) > maxExactInt {
			t.fail(at, "constant %v overflows %v", c, to)
		}
		return t.Float(x + 0)
	}
	switch {
	case to.kind == floatKind && constant.ToFloat(c).Kind() == constant.Float:
		t.memo.floats[c] = part(constant.Real(c))
		return value{typ: to, re: t.memo.floats[c]}
	case to.kind == intKind && constant.ToInt(c).Kind() == constant.Int:
		return value{typ: to, re: part(constant.Real(c))}
	case to.kind == complexKind:
		return value{typ: to, re: part(constant.Real(c)), im: part(constant.Imag(c))}
	}
	t.fail(at, "cannot use the constant %v as %v", c, to)
	return value{}
}

// maxExactInt is the largest int that a float node holds exactly.
const maxExactInt = 1 << 53

// constantInt returns the value of an int that is known while compiling.
func (t *tracer) constantInt(at ast.Node, v value, what string) int {
	x, ok := t.FloatOf(t.coerce(at, v, intType).re)
	if !ok {
		t.fail(at, "%s must be a constant", what)
	}
	if !(math.Abs(x) <= min(maxExactInt, math.MaxInt)) {
		t.fail(at, "%s is %v, which overflows int", what, x)
	}
	return int(x)
}

// size evaluates the length of an array or slice.
func (t *tracer) size(e ast.Expr) int {
	n := t.constantInt(e, t.eval(e), "a length")
	if n < 0 || n > MaxLength {
		t.fail(e, "length is %d, must be in [0, %d]", n, MaxLength)
	}
	return n
}
