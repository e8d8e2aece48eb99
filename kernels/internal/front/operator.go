package front

import (
	"go/ast"
	"go/constant"
	"go/token"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

func (t *tracer) unary(e *ast.UnaryExpr, v value) value {
	numeric := v.typ.isScalar() && v.typ.kind != boolKind
	switch {
	case v.typ.kind == untypedKind && (e.Op == token.ADD || e.Op == token.SUB):
		v.constant = constant.UnaryOp(e.Op, v.constant, 0)
	case v.typ.kind == boolKind && e.Op == token.NOT:
		v.re = t.Op(ir.Not, v.re)
	case v.typ.kind == intKind && e.Op == token.SUB:
		v.re = t.Op(ir.Sub, t.Float(0), v.re)
	case numeric && e.Op == token.SUB:
		if v.re = t.Op(ir.Neg, v.re); v.im != 0 {
			v.im = t.Op(ir.Neg, v.im)
		}
	case numeric && e.Op == token.ADD:
	default:
		t.fail(e, "operator %v on a %v is not available in a formula", e.Op, v.typ)
	}
	return v
}

// match gives two operands one type, as Go does when one is an untyped constant.
func (t *tracer) match(at ast.Node, x, y value) (value, value) {
	switch {
	case x.typ.kind == untypedKind && y.typ.kind == untypedKind:
	case x.typ.kind == untypedKind:
		x = t.coerce(at, x, y.typ)
	case y.typ.kind == untypedKind:
		y = t.coerce(at, y, x.typ)
	case x.typ.kind != y.typ.kind:
		t.fail(at, "mismatched types %v and %v", x.typ, y.typ)
	}
	return x, y
}

// arithmetic returns the operation of one of the four operators, or else none.
func arithmetic(op token.Token) ir.Op {
	switch op {
	case token.ADD:
		return ir.Add
	case token.SUB:
		return ir.Sub
	case token.MUL:
		return ir.Mul
	case token.QUO:
		return ir.Div
	}
	return ir.None
}

func (t *tracer) binary(at ast.Node, op token.Token, x, y value) value {
	x, y = t.match(at, x, y)
	kind := x.typ.kind
	operation := arithmetic(op)
	isArithmetic := operation != ir.None
	switch {
	case op == token.EQL:
		return boolean(t.equal(at, x, y))
	case op == token.NEQ:
		return boolean(t.Op(ir.Not, t.equal(at, x, y)))
	case op == token.LSS, op == token.LEQ:
		return boolean(t.ordered(at, op == token.LEQ, x, y))
	case op == token.GTR, op == token.GEQ:
		return boolean(t.ordered(at, op == token.GEQ, y, x))
	case kind == untypedKind:
		return untyped(t.fold(at, op, x.constant, y.constant))
	case kind == intKind && (op == token.QUO || op == token.REM) && t.Level(x.re)|t.Level(y.re) != 0:
		return t.divide(at, op, x, y)
	case kind == intKind && (!isArithmetic || op == token.QUO):
		what := "an operand of " + op.String() + " on ints"
		a, b := t.constantInt(at, x, what), t.constantInt(at, y, what)
		return t.typedConstant(at, t.fold(at, op, constant.MakeInt64(int64(a)), constant.MakeInt64(int64(b))), x.typ)
	case isArithmetic && kind == complexKind:
		return t.complexArithmetic(at, operation, x, y)
	case isArithmetic && (kind == floatKind || kind == intKind):
		x.re = t.Op(operation, x.re, y.re)
		return x
	}
	t.fail(at, "operator %v on a %v is not available in a formula", op, x.typ)
	return value{}
}

// divide is / or % on ints. A quotient of ints that floats hold exactly never rounds to the next whole number.
func (t *tracer) divide(at ast.Node, op token.Token, x, y value) value {
	if t.isZero(y.re) {
		t.fail(at, "division by zero")
	}
	quotient := t.truncate(t.Op(ir.Div, x.re, y.re))
	if op == token.REM {
		return value{typ: x.typ, re: t.Op(ir.Sub, x.re, t.Op(ir.Mul, quotient, y.re))}
	}
	return value{typ: x.typ, re: quotient}
}

func (t *tracer) truncate(x ir.Ref) ir.Ref {
	below, above := t.Op(ir.Floor, x), t.Op(ir.Sub, t.Float(0), t.Op(ir.Floor, t.Op(ir.Neg, x)))
	return t.Op(ir.Select, t.Op(ir.Less, x, t.Float(0)), above, below)
}

// maxConstantBits bounds untyped integer constants, as Go's compiler does.
const maxConstantBits = 512

// fold computes with constants exactly, by Go's rules.
func (t *tracer) fold(at ast.Node, op token.Token, x, y constant.Value) (z constant.Value) {
	integers := x.Kind() == constant.Int && y.Kind() == constant.Int
	if arithmetic(op) == ir.None && !integers {
		t.fail(at, "operator %v needs integers", op)
	}
	switch {
	case (op == token.QUO || op == token.REM) && constant.Sign(y) == 0:
		t.fail(at, "division by zero")
	case op == token.SHL || op == token.SHR:
		count, exact := constant.Uint64Val(y)
		if !exact || count > maxConstantBits {
			t.fail(at, "shift count is %v, must be in [0, %d]", y, maxConstantBits)
		}
		z = constant.Shift(x, op, uint(count))
	case op == token.QUO && integers:
		z = constant.BinaryOp(x, token.QUO_ASSIGN, y)
	default:
		z = constant.BinaryOp(x, op, y)
	}
	if constant.Real(z).Kind() == constant.Unknown || z.Kind() == constant.Int && constant.BitLen(z) > maxConstantBits {
		t.fail(at, "constant overflow")
	}
	return z
}

func (t *tracer) equal(at ast.Node, x, y value) ir.Ref {
	switch x.typ.kind {
	case untypedKind, stringKind:
		return t.Bool(constant.Compare(x.constant, token.EQL, y.constant))
	case floatKind, intKind:
		return t.Op(ir.Equal, x.re, y.re)
	case complexKind:
		return t.Op(ir.Both, t.Op(ir.Equal, x.re, y.re), t.Op(ir.Equal, x.im, y.im))
	case boolKind:
		return t.Op(ir.Select, x.re, y.re, t.Op(ir.Not, y.re))
	}
	t.fail(at, "cannot compare values of type %v in a formula", x.typ)
	return 0
}

func (t *tracer) ordered(at ast.Node, orEqual bool, x, y value) ir.Ref {
	if x.typ.kind == untypedKind {
		x, y = t.coerce(at, x, floatType), t.coerce(at, y, floatType)
	}
	if x.typ.kind != floatKind && x.typ.kind != intKind {
		t.fail(at, "values of type %v have no order in a formula", x.typ)
	}
	if orEqual {
		return t.Op(ir.LessEq, x.re, y.re)
	}
	return t.Op(ir.Less, x.re, y.re)
}

func (t *tracer) isZero(r ir.Ref) bool {
	x, ok := t.FloatOf(r)
	return ok && x == 0
}

// complexArithmetic leaves out the terms in a part that is the constant zero,
// so that a real factor costs two multiplications.
func (t *tracer) complexArithmetic(at ast.Node, op ir.Op, x, y value) value {
	times := func(a, b ir.Ref) ir.Ref {
		if t.isZero(a) || t.isZero(b) {
			return t.Float(0)
		}
		return t.Op(ir.Mul, a, b)
	}
	switch {
	case op == ir.Mul:
		x.re, x.im = t.Op(ir.Sub, times(x.re, y.re), times(x.im, y.im)), t.Op(ir.Add, times(x.re, y.im), times(x.im, y.re))
	case op != ir.Div:
		x.re, x.im = t.Op(op, x.re, y.re), t.Op(op, x.im, y.im)
	case t.isZero(y.im):
		x.re, x.im = t.Op(op, x.re, y.re), t.Op(op, x.im, y.re)
	default:
		return t.library(at, "Quotient", x, y)[0]
	}
	return x
}

// extreme is min or max. The result is NaN if an operand is. The two zeros
// count as equal, and a tie goes to the operand that is not a constant, else to y.
func (t *tracer) extreme(at ast.Node, op ir.Op, x, y value) value {
	x, y = t.match(at, x, y)
	less := t.ordered(at, false, x, y)
	if x.typ.kind == untypedKind {
		if on, _ := t.BoolOf(less); on != (op == ir.Min) {
			x, y = y, x
		}
		if y.constant.Kind() == constant.Float {
			x.constant = constant.ToFloat(x.constant)
		}
		return x
	}
	if _, ok := t.FloatOf(y.re); ok {
		x, y = y, x
	}
	// The operation passes on a NaN in its second operand; the choice, one in its first.
	x.re = t.Op(ir.Select, t.Op(ir.Equal, x.re, x.re), t.Op(op, x.re, y.re), x.re)
	return x
}
