package front

import (
	"go/ast"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// journal records the variables that a branch changes, so that it can be undone.
type journal struct {
	began  int
	cells  []*cell // in the order of their first change
	values map[*cell]value
}

func (t *tracer) set(c *cell, v value) {
	if j := t.journal; j != nil && c.born < j.began {
		if j.values == nil {
			j.values = map[*cell]value{}
		}
		if _, seen := j.values[c]; !seen {
			j.cells, j.values[c] = append(j.cells, c), c.v
		}
	}
	c.v = v
}

// speculate runs body, undoes it, and returns the values that it left in older variables.
func (t *tracer) speculate(body func()) *journal {
	t.clock++
	outer, j := t.journal, &journal{began: t.clock}
	t.journal = j
	body()
	t.journal = outer
	for _, c := range j.cells {
		j.values[c], c.v = c.v, j.values[c]
	}
	return j
}

func (j *journal) valueOf(c *cell) value {
	if v, ok := j.values[c]; ok {
		return v
	}
	return c.v
}

// branch runs the side that a constant condition picks. Otherwise it runs both
// and gives each variable that they change a choice between its two values.
func (t *tracer) branch(at ast.Node, condition ir.Ref, yes, no func()) {
	if on, ok := t.BoolOf(condition); ok {
		if on {
			yes()
		} else {
			no()
		}
		return
	}
	defer t.descend(at).ascend()
	side := func(condition ir.Ref, body func()) *journal {
		t.conditions = append(t.conditions, condition)
		defer func() { t.conditions = t.conditions[:len(t.conditions)-1] }()
		return t.speculate(body)
	}
	a, b := side(condition, yes), side(t.Op(ir.Not, condition), no)
	for _, c := range b.cells {
		if _, both := a.values[c]; !both {
			a.cells = append(a.cells, c)
		}
	}
	for _, c := range a.cells {
		t.spend(at)
		t.set(c, t.choose(at, condition, a.valueOf(c), b.valueOf(c)))
	}
}

func (t *tracer) choose(at ast.Node, condition ir.Ref, yes, no value) value {
	if yes.same(no) {
		return yes
	}
	if !yes.typ.isScalar() || yes.typ.kind != no.typ.kind {
		t.fail(at, "a %v cannot depend on a condition that is not constant; only numbers and bools can", yes.typ)
	}
	yes.re = t.Op(ir.Select, condition, yes.re, no.re)
	if yes.im != 0 {
		yes.im = t.Op(ir.Select, condition, yes.im, no.im)
	}
	return yes
}

// possible returns a condition that all lanes share, and that holds whenever c has the wanted value in some lane.
func (t *tracer) possible(c ir.Ref, want bool) ir.Ref {
	defer t.descend(nil).ascend()
	both, either := ir.Both, ir.Either
	if !want {
		both, either = either, both
	}
	switch n := t.Nodes[c]; {
	case t.Level(c).IsHost() && want:
		return c
	case t.Level(c).IsHost():
		return t.Op(ir.Not, c)
	case n.Op == ir.Not:
		return t.possible(n.A, !want)
	case n.Op == ir.Both:
		return t.Op(both, t.possible(n.A, want), t.possible(n.B, want))
	case n.Op == ir.Either:
		return t.Op(either, t.possible(n.A, want), t.possible(n.B, want))
	case n.Op == ir.Select:
		yes := t.Op(ir.Both, t.possible(n.A, true), t.possible(n.B, want))
		return t.Op(ir.Either, yes, t.Op(ir.Both, t.possible(n.A, false), t.possible(n.C, want)))
	}
	return t.Bool(true)
}

// exit holds the flags that break and continue raise. A switch has no continued.
type exit struct{ broke, continued *cell }

func (t *tracer) newFlag(at ast.Node) *cell { return t.newCell(at, boolType, boolean(t.Bool(false))) }

func (f *frame) appendFlags(flags []*cell) []*cell {
	flags = append(flags, f.returned)
	for _, e := range f.exits {
		flags = append(flags, e.broke)
		if e.continued != nil {
			flags = append(flags, e.continued)
		}
	}
	return flags
}

// sequence calls step until it reports that there is no more to do, or a
// return, break or continue is certain. After one that only some lanes take,
// the remaining steps are a branch for the other lanes.
func (t *tracer) sequence(at ast.Node, step func() (more bool)) {
	for step() {
		flags, halted := t.frame.appendFlags(make([]*cell, 0, 8)), t.Bool(false)
		for _, flag := range flags {
			if flag.v.re != halted {
				halted = t.Op(ir.Either, halted, flag.v.re)
			}
		}
		if on, ok := t.BoolOf(halted); ok && !on {
			continue
		}
		t.branch(at, halted, func() {}, func() {
			for _, flag := range flags {
				t.set(flag, boolean(t.Bool(false)))
			}
			t.sequence(at, step)
		})
		return
	}
}
