package front

import (
	"go/ast"
	"go/constant"
	"go/token"
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// mathOps are the functions of package math that are operations of the program.
var mathOps = map[string]ir.Op{
	"Sqrt": ir.Sqrt, "Floor": ir.Floor, "FMA": ir.FMA, "Abs": ir.Abs, "Copysign": ir.Copysign,
	"Exp": ir.Exp, "Expm1": ir.Expm1, "Log": ir.Log, "Sin": ir.Sin, "Cos": ir.Cos, "Atan2": ir.Atan2,
}

// floats evaluates a call's arguments as so many float64s.
func (t *tracer) floats(e *ast.CallExpr, count int) []ir.Ref {
	var refs []ir.Ref
	for _, v := range t.evalList(e, e.Args, count) {
		refs = append(refs, t.coerce(e, v, floatType).re)
	}
	return refs
}

// mathCall evaluates the functions of package math that have no formula in mathlib.
func (t *tracer) mathCall(e *ast.CallExpr, name string) (value, bool) {
	if op, ok := mathOps[name]; ok {
		return float(t.Op(op, t.floats(e, op.Operands())...)), true
	}
	switch name {
	case "NaN":
		t.floats(e, 0)
		return float(t.Float(math.NaN())), true
	case "Inf":
		negative := t.ordered(e, false, t.coerce(e, t.evalList(e, e.Args, 1)[0], intType), t.integer(0))
		return float(t.Op(ir.Select, negative, t.Float(math.Inf(-1)), t.Float(math.Inf(1)))), true
	case "Pow":
		return t.power(e), true
	}
	return value{}, false
}

// power multiplies out a small constant whole exponent.
func (t *tracer) power(e *ast.CallExpr) value {
	args := t.floats(e, 2)
	y, ok := t.FloatOf(args[1])
	if !ok || y != math.Floor(y) || math.Abs(y) > 16 {
		return t.library(e, "Pow", float(args[0]), float(args[1]))[0]
	}
	result, square := t.Float(1), args[0]
	for n := int(math.Abs(y)); n > 0; n /= 2 {
		if n%2 == 1 {
			result = t.Op(ir.Mul, result, square)
		}
		square = t.Op(ir.Mul, square, square)
	}
	if y < 0 {
		result = t.Op(ir.Div, t.Float(1), result)
	}
	return float(result)
}

func (t *tracer) builtin(e *ast.CallExpr, name string) value {
	switch name {
	case "min", "max":
		op, args := ir.Min, t.evalList(e, e.Args, max(len(e.Args), 1))
		if name == "max" {
			op = ir.Max
		}
		for _, v := range args[1:] {
			args[0] = t.extreme(e, op, args[0], v)
		}
		return args[0]
	case "real", "imag":
		return t.part(e, name == "real")
	case "complex":
		args := t.evalList(e, e.Args, 2)
		re, im := t.coerce(e, args[0], floatType), t.coerce(e, args[1], floatType)
		if args[0].typ.kind == untypedKind && args[1].typ.kind == untypedKind {
			imaginary := constant.MakeImag(constant.Real(args[1].constant))
			return untyped(constant.BinaryOp(args[0].constant, token.ADD, imaginary))
		}
		return value{typ: complexType, re: re.re, im: im.re}
	case "len":
		return t.length(e)
	case "make":
		if len(e.Args) == 2 {
			if of := t.anyType(e.Args[0]); of.kind == sliceKind {
				return value{typ: of, cells: t.zeros(e, of.elem, t.size(e.Args[1]))}
			}
		}
		t.fail(e, "make in a formula takes a slice type and a constant length")
	}
	t.undefined(e.Fun)
	return value{}
}

func (t *tracer) part(e *ast.CallExpr, isReal bool) value {
	z := t.evalList(e, e.Args, 1)[0]
	switch {
	case z.typ.kind == untypedKind && isReal:
		return untyped(constant.ToFloat(constant.Real(z.constant)))
	case z.typ.kind == untypedKind:
		return untyped(constant.ToFloat(constant.Imag(z.constant)))
	case isReal:
		return float(t.coerce(e, z, complexType).re)
	}
	return float(t.coerce(e, z, complexType).im)
}

func (t *tracer) length(e *ast.CallExpr) value {
	if len(e.Args) == 1 {
		switch list := t.through(e, t.variableOf(e.Args[0])).v; list.typ.kind {
		case arrayKind, sliceKind:
			return t.integer(len(list.cells))
		case memoryKind:
			return t.integer(t.program.Arrays[list.memory])
		case tableKind:
			return t.tableLength(list)
		}
	}
	t.fail(e, "len in a formula takes an array or a slice")
	return value{}
}
