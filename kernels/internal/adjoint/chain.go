package adjoint

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// term is an adjoint or a tangent: its origin times some partial derivatives. It stands for zero wherever its
// origin is zero, even if a factor is NaN or infinite there, as it may be in a branch that is not taken.
// One test of the origin thus serves a whole chain of products.
type term struct {
	value, origin ir.Ref
	negative      bool // whether value has the wrong sign, which a sum mostly mends for nothing
	suspect       bool // whether value may fail to be zero where origin is
}

func exact(value ir.Ref) term { return term{value: value, origin: value} }

// guarded returns a term that is not suspect, and is its own origin.
func (v *view) guarded(t term) term {
	if t.suspect {
		t.value = v.Op(ir.Select, v.Op(ir.Equal, t.origin, v.Float(0)), v.Float(0), t.value)
	}
	return term{value: t.value, origin: t.value, negative: t.negative}
}

// settle returns what a term stands for.
func (v *view) settle(t term) ir.Ref {
	if t = v.guarded(t); t.negative {
		return v.Op(ir.Neg, t.value)
	}
	return t.value
}

// plus adds two terms that have one origin, or are not suspect.
func (v *view) plus(a, b term) term {
	if a.negative && !b.negative {
		a, b = b, a
	}
	op := ir.Add
	if a.negative != b.negative {
		op = ir.Sub
	}
	a.value, a.suspect = v.Op(op, a.value, b.value), a.suspect || b.suspect
	return a
}

// huge stands in for infinity. Single precision holds it.
const huge = 1e30

// finite returns a value of the host's such that zero times it is zero.
func (v *view) finite(x ir.Ref) ir.Ref {
	other := v.Op(ir.Select, v.Op(ir.Equal, x, x), v.Op(ir.Max, v.Op(ir.Min, x, v.Float(huge)), v.Float(-huge)), v.Float(0))
	return v.Op(ir.Select, v.Op(ir.LessEq, v.Op(ir.Abs, x), v.Float(math.MaxFloat64)), x, other)
}

func (v *view) times(t term, factor ir.Ref) term {
	if op := v.Nodes[factor].Op; v.Level(factor).IsHost() && !v.Level(t.value).IsHost() {
		factor = v.finite(factor)
	} else if op != ir.Normal && op != ir.Unit {
		t.suspect = true
	}
	t.value = v.Op(ir.Mul, t.value, factor)
	return t
}

func (v *view) over(t term, divisor ir.Ref) term {
	if v.Level(divisor).IsHost() {
		return v.times(t, v.Op(ir.Div, v.Float(1), divisor))
	}
	t.value, t.suspect = v.Op(ir.Div, t.value, divisor), true
	return t
}

func negated(t term) term {
	t.negative = !t.negative
	return t
}

// where returns a term where a mask is as wanted, and elsewhere zero.
func (v *view) where(mask ir.Ref, wanted bool, t term) term {
	if !wanted {
		mask = v.Op(ir.Not, mask)
	}
	t = v.guarded(t)
	t.value = v.Op(ir.Select, mask, t.value, v.Float(0))
	return v.guarded(t)
}

// chain returns t times the derivative of node r by its operand k. It serves adjoints and tangents alike.
func (v *view) chain(r ir.Ref, k int, t term) term {
	n := v.source.Nodes[r]
	other := n.B
	if k == 1 {
		other = n.A
	}
	switch n.Op {
	case ir.Sub:
		if k == 1 {
			return negated(t)
		}
	case ir.Neg:
		return negated(t)
	case ir.Mul, ir.FMA:
		if k < 2 {
			return v.times(t, v.value(other))
		}
	case ir.Div:
		return v.chainQuotient(r, k, t)
	case ir.Sqrt:
		root := v.value(r)
		if t = v.over(v.times(t, v.Float(0.5)), root); !v.Level(root).IsHost() {
			t.value = v.Op(ir.Select, v.Op(ir.Less, v.Float(0), root), t.value, v.Float(0))
		}
	case ir.Min:
		return v.where(v.Op(ir.Less, v.value(n.A), v.value(n.B)), k == 0, t)
	case ir.Max:
		return v.where(v.Op(ir.Less, v.value(n.B), v.value(n.A)), k == 0, t)
	case ir.Select:
		return v.where(v.value(n.A), k == 1, t)
	case ir.Abs:
		t.value = v.Op(ir.Select, v.Op(ir.Less, v.value(n.A), v.Float(0)), v.Op(ir.Neg, t.value), t.value)
	case ir.Copysign:
		return v.times(t, v.Op(ir.Mul, v.Op(ir.Copysign, v.Float(1), v.value(n.A)), v.Op(ir.Copysign, v.Float(1), v.value(n.B))))
	case ir.Exp:
		return v.guarded(v.times(t, v.value(r))) // a new origin, since it is zero if the operand is -Inf
	case ir.Expm1:
		return v.guarded(v.times(t, v.Op(ir.Add, v.value(r), v.Float(1))))
	case ir.Log:
		return v.over(t, v.value(n.A))
	case ir.Sin:
		return v.times(t, v.Op(ir.Cos, v.value(n.A)))
	case ir.Cos:
		return negated(v.times(t, v.Op(ir.Sin, v.value(n.A))))
	case ir.Atan2:
		y, x := v.value(n.A), v.value(n.B)
		square := v.Op(ir.Add, v.Op(ir.Mul, x, x), v.Op(ir.Mul, y, y))
		if t = v.where(v.Op(ir.Less, v.Float(0), square), true, v.times(v.over(t, square), v.value(other))); k == 1 {
			return negated(t)
		}
	}
	return t
}

func (v *view) chainQuotient(r ir.Ref, k int, t term) term {
	n := v.source.Nodes[r]
	if k == 0 {
		return v.over(t, v.value(n.B))
	}
	if x, ok := v.source.FloatOf(n.A); ok && x == 1 {
		t = v.times(t, v.value(r))
	} else {
		t = v.over(t, v.value(n.B))
	}
	return v.guarded(negated(v.times(t, v.value(r)))) // a new origin, since it is zero if the divisor is infinite
}
