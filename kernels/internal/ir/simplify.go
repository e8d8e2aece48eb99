package ir

import "math"

// simplify returns a cheaper equal of n, or zero. The rules keep every value
// apart from the sign of a zero sum; in particular x*0 stays, since x may be NaN.
func (g *Graph) simplify(n Node) Ref {
	a := g.Nodes[n.A]
	switch n.Op {
	case Add, Mul, Both, Either, Xor, IAdd:
		if r := g.simplifyCommuted(n.Op, n.A, n.B); r != 0 {
			return r
		}
		return g.simplifyCommuted(n.Op, n.B, n.A)
	case Sub:
		if g.isFloat(n.B, 0) {
			return n.A
		}
		if b := g.Nodes[n.B]; b.Op == Neg {
			return g.Op(Add, n.A, b.A)
		}
	case Div:
		// The reciprocal of a power of two is exact; the range keeps it so in float32.
		if y, ok := g.FloatOf(n.B); ok {
			if fraction, exponent := math.Frexp(y); math.Abs(fraction) == 0.5 && max(exponent, -exponent) < 100 {
				return g.Op(Mul, n.A, g.Float(1/y))
			}
		}
	case Neg, Abs:
		if x, ok := g.FloatOf(n.A); ok {
			if n.Op == Abs {
				return g.Float(math.Abs(x))
			}
			return g.Float(-x)
		}
		if a.Op == Neg && n.Op == Neg {
			return a.A
		}
	case Keep:
		if a.Op != Mul && a.Op != Neg {
			return n.A
		}
	case Not:
		if a.Op == Not {
			return a.A
		}
	case AsFloat, AsInt:
		if a.Op == AsFloat || a.Op == AsInt {
			return a.A
		}
	case Select:
		return g.simplifySelect(n.A, n.B, n.C)
	}
	return 0
}

func (g *Graph) isFloat(r Ref, want float64) bool {
	x, ok := g.FloatOf(r)
	return ok && x == want
}

// simplifyCommuted looks for something special about y in x op y.
func (g *Graph) simplifyCommuted(op Op, x, y Ref) Ref {
	n := g.Nodes[y]
	switch op {
	case Add:
		if g.isFloat(y, 0) {
			return x
		}
		if n.Op == Neg {
			return g.Op(Sub, x, n.A)
		}
	case Mul:
		if g.isFloat(y, 1) {
			return x
		}
		// A sign is free on the factor that the host computes.
		if n.Op == Neg && g.Level(x).IsHost() && !g.Level(y).IsHost() {
			return g.Op(Mul, n.A, g.Op(Neg, x))
		}
	case Xor, IAdd:
		if n.Op == Const && n.Imm == 0 {
			return x
		}
	case Both, Either:
		if on, ok := g.BoolOf(y); ok {
			if on == (op == Both) {
				return x
			}
			return y
		}
		if x == y {
			return x
		}
		if n.Op == Not && n.A == x {
			return g.Fit(g.Bool(op == Either), n.Type)
		}
	}
	return 0
}

func (g *Graph) simplifySelect(mask, yes, no Ref) Ref {
	if on, ok := g.BoolOf(mask); ok {
		if on {
			return yes
		}
		return no
	}
	if yes == no {
		return yes
	}
	if m := g.Nodes[mask]; m.Op == Not {
		return g.Op(Select, m.A, no, yes)
	}
	if n := g.Nodes[yes]; n.Op == Select && n.A == mask {
		return g.Op(Select, mask, n.B, no)
	}
	if n := g.Nodes[no]; n.Op == Select && n.A == mask {
		return g.Op(Select, mask, yes, n.C)
	}
	if on, ok := g.BoolOf(yes); ok {
		if on {
			return g.Op(Either, mask, no)
		}
		return g.Op(Both, g.Op(Not, mask), no)
	}
	if on, ok := g.BoolOf(no); ok {
		if on {
			return g.Op(Either, g.Op(Not, mask), yes)
		}
		return g.Op(Both, mask, yes)
	}
	return 0
}
