package front

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"github.com/pathwise/pathwise/internal/script"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// evalAll returns the values of e; only a call can have more or fewer than one.
func (t *tracer) evalAll(e ast.Expr) []value {
	if call, ok := ast.Unparen(e).(*ast.CallExpr); ok {
		return t.call(call)
	}
	return []value{t.eval(e)}
}

// evalList returns copies of the values of a list, which may be one call. A
// negative count allows any number.
func (t *tracer) evalList(at ast.Node, list []ast.Expr, count int) []value {
	var values []value
	if len(list) == 1 {
		values = t.evalAll(list[0])
		for i := range values {
			if values[i].typ.isAggregate() {
				values[i] = t.clone(at, values[i])
			}
		}
	} else {
		values = make([]value, 0, len(list))
		for _, e := range list {
			values = append(values, t.clone(e, t.eval(e)))
		}
	}
	if count >= 0 && len(values) != count {
		t.fail(at, "got %d values, must be %d", len(values), count)
	}
	return values
}

func (t *tracer) eval(e ast.Expr) value {
	defer t.descend(e).ascend()
	if v, ok := t.folded(e); ok {
		return v
	}
	switch e := e.(type) {
	case *ast.BasicLit:
		c := t.memo.literals[e]
		if c == nil {
			c = constant.MakeFromLiteral(e.Value, e.Kind, 0)
			t.memo.literals[e] = c
		}
		if c.Kind() == constant.Unknown {
			t.fail(e, "the constant %s is out of range", e.Value)
		}
		if e.Kind == token.STRING {
			return value{typ: stringType, constant: c}
		}
		return untyped(c)
	case *ast.ParenExpr:
		return t.eval(e.X)
	case *ast.Ident, *ast.SelectorExpr, *ast.StarExpr, *ast.IndexExpr:
		p := t.locate(e)
		if p.cell != nil {
			return p.cell.v
		}
		return t.read(p)
	case *ast.CallExpr:
		return t.evalList(e, []ast.Expr{e}, 1)[0]
	case *ast.CompositeLit:
		return t.composite(e, nil)
	case *ast.SliceExpr:
		return t.slice(e)
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return pointerTo(t.variableOf(e.X))
		}
		return t.unary(e, t.eval(e.X))
	case *ast.BinaryExpr:
		if e.Op == token.LAND || e.Op == token.LOR {
			return t.logical(e)
		}
		return t.binary((*operator)(e), e.Op, t.eval(e.X), t.eval(e.Y))
	}
	t.unsupported(e)
	return value{}
}

// operator is a binary expression whose errors point at its operator.
type operator ast.BinaryExpr

func (o *operator) Pos() token.Pos { return o.OpPos }

func (o *operator) End() token.Pos { return o.OpPos }

// global returns the value of a name that is not a local variable.
func (t *tracer) global(e ast.Expr, path, name string) (v value) {
	if c, ok := script.MathConstants[name]; ok && path == "math" {
		return untyped(constant.MakeFloat64(c))
	}
	d := t.declared(path, name)
	_, bare := e.(*ast.Ident)
	switch {
	case d != nil && d.constant != nil:
		t.within(e, &frame{file: d.file}, func() { v = t.constantValue(d.constant) })
	case d != nil && d.function == nil && d.typ == nil:
		t.fail(e, "package variable %s is not available in a formula; make it a constant or a field", name)
	case d != nil:
		t.fail(e, "%s is not a value that a formula can hold", name)
	case bare && (name == "true" || name == "false"):
		v = boolean(t.Bool(name == "true"))
	default:
		t.undefined(e)
	}
	return v
}

func (t *tracer) undefined(e ast.Expr) {
	t.fail(e, "%s is not available in a formula: it is undefined, or its source is not registered", types.ExprString(e))
}

// logical evaluates the right side of && or || as a branch, in case it has effects.
func (t *tracer) logical(e *ast.BinaryExpr) value {
	left, right := t.condition(e.X), t.Bool(false)
	second := func() { right = t.condition(e.Y) }
	if e.Op == token.LAND {
		t.branch(e, left, second, func() {})
		return boolean(t.Op(ir.Both, left, right))
	}
	t.branch(e, left, func() {}, second)
	return boolean(t.Op(ir.Either, left, right))
}

// composite evaluates a literal. One without a type has that of its enclosing literal's elements.
func (t *tracer) composite(e *ast.CompositeLit, of *typ) value {
	if e.Type != nil {
		of = t.anyType(e.Type)
	}
	if of == nil || of.kind != sliceKind && !of.isAggregate() {
		t.fail(e, "a literal of type %v is not available in a formula", of)
	}
	if of.length < 0 {
		of = &typ{kind: arrayKind, elem: of.elem, length: len(e.Elts)}
	}
	v := t.zero(e, of)
	if of.kind == sliceKind {
		v.cells = t.zeros(e, of.elem, len(e.Elts))
	}
	for i, element := range e.Elts {
		if pair, ok := element.(*ast.KeyValueExpr); ok {
			key := types.ExprString(pair.Key)
			if i = slices.IndexFunc(of.fields, func(f field) bool { return f.name == key }); i < 0 {
				t.fail(pair, "%v has no field %s", of, key)
			}
			element = pair.Value
		}
		if i >= len(v.cells) {
			t.fail(element, "too many values for %v", of)
		}
		if inner, ok := element.(*ast.CompositeLit); ok {
			t.assign(element, v.cells[i], t.composite(inner, v.cells[i].typ))
		} else {
			t.assign(element, v.cells[i], t.clone(element, t.eval(element)))
		}
	}
	return v
}

func (t *tracer) slice(e *ast.SliceExpr) value {
	list := t.through(e, t.variableOf(e.X)).v
	if list.typ.kind != arrayKind && list.typ.kind != sliceKind {
		t.fail(e, "cannot slice a %v in a formula", list.typ)
	}
	low, high := 0, len(list.cells)
	if e.Low != nil {
		low = t.size(e.Low)
	}
	if e.High != nil {
		high = t.size(e.High)
	}
	if low > high || high > len(list.cells) {
		t.fail(e, "slice [%d:%d] is outside a length of %d", low, high, len(list.cells))
	}
	return value{typ: &typ{kind: sliceKind, elem: list.typ.elem}, cells: list.cells[low:high]}
}
