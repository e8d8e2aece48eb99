package front

import (
	"go/ast"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// place is a variable, an element of an array in the lane's memory, or the blank name.
type place struct {
	cell   *cell
	memory int
	index  ir.Ref
	frozen bool // not a variable, so not to be assigned to
}

// target is locate for the left side of an assignment.
func (t *tracer) target(e ast.Expr) place {
	if name, ok := e.(*ast.Ident); ok && name.Name == "_" {
		return place{}
	}
	return t.locate(e)
}

// locate finds what e names. Any other value is put in a temporary.
func (t *tracer) locate(e ast.Expr) place {
	if name, ok := e.(*ast.Ident); ok {
		if l := t.frame.find(name.Name, false); l != nil {
			t.spend(e)
			return place{cell: l.cell, frozen: l.constant}
		}
	}
	defer t.descend(e).ascend()
	var v value
	if path, name, ok := t.globalName(e); ok {
		v = t.global(e, path, name)
		return place{cell: t.newCell(e, v.typ, v), frozen: true}
	}
	switch e := e.(type) {
	case *ast.ParenExpr:
		return t.locate(e.X)
	case *ast.StarExpr:
		if v = t.eval(e.X); v.typ.kind != pointerKind {
			t.fail(e, "cannot dereference a %v", v.typ)
		}
		return place{cell: t.pointee(e, v)}
	case *ast.SelectorExpr:
		owner := t.variableOf(e.X)
		c, method := t.member(e, owner, e.Sel.Name)
		if c == nil || method != nil {
			t.fail(e.Sel, "%v has no field %s", owner.v.typ, e.Sel.Name)
		}
		return place{cell: c}
	case *ast.IndexExpr:
		return t.element(e)
	}
	v = t.eval(e)
	return place{cell: t.newCell(e, v.typ, v), frozen: true}
}

// variableOf returns the variable that e names, or a temporary with its value.
func (t *tracer) variableOf(e ast.Expr) *cell {
	p := t.locate(e)
	if p.cell == nil {
		t.fail(e, "an element of a lane's array can only be read and assigned")
	}
	return p.cell
}

func (t *tracer) pointee(at ast.Node, pointer value) *cell {
	if len(pointer.cells) == 0 {
		t.fail(at, "the %v is nil", pointer.typ)
	}
	return pointer.cells[0]
}

// through follows c if it holds a pointer.
func (t *tracer) through(at ast.Node, c *cell) *cell {
	if c.v.typ.kind == pointerKind || c.v.typ.kind == interfaceKind {
		return t.pointee(at, c.v)
	}
	return c
}

// member finds the shallowest field or method of that name, through embedded
// structs. With a method, the cell is its receiver.
func (t *tracer) member(at ast.Node, owner *cell, name string) (*cell, *decl) {
	for level := []*cell{owner}; len(level) > 0; {
		var next []*cell
		for _, c := range level {
			t.spend(at)
			c = t.through(at, c)
			of := c.v.typ
			for i := range of.fields {
				if f := &of.fields[i]; f.name == name {
					return c.v.cells[i], nil
				} else if f.embedded {
					next = append(next, c.v.cells[i])
				}
			}
			if method := t.method(of, name); method != nil {
				return c, method
			}
		}
		level = next
	}
	return nil, nil
}

type methodKey struct {
	of   *typ
	name string
}

// method returns a type's own method, or nil.
func (t *tracer) method(of *typ, name string) *decl {
	d, known := t.memo.methods[methodKey{of, name}]
	if !known && of.path != "" {
		d = t.lookupIn(of.path, symbol{of.name, name})
		t.memo.methods[methodKey{of, name}] = d
	}
	return d
}

func (t *tracer) element(e *ast.IndexExpr) place {
	list, index := t.through(e, t.variableOf(e.X)).v, t.eval(e.Index)
	switch list.typ.kind {
	case memoryKind:
		r := t.coerce(e.Index, index, intType).re
		if !t.Level(r).IsHost() {
			t.fail(e.Index, "the index of a lane's array must be the same in all lanes")
		}
		return place{memory: list.memory, index: r}
	case arrayKind, sliceKind:
		if r := t.lookup(list, t.coerce(e.Index, index, intType).re); r != 0 {
			return place{cell: t.newCell(e, floatType, float(r)), frozen: true}
		}
		i := t.constantInt(e.Index, index, "an index")
		if i < 0 || i >= len(list.cells) {
			t.fail(e.Index, "index %d is outside a length of %d", i, len(list.cells))
		}
		return place{cell: list.cells[i]}
	case tableKind:
		t.fail(e, "cannot index a %v; read it with kernels.Gather", list.typ)
	}
	t.fail(e, "cannot index a %v in a formula", list.typ)
	return place{}
}

// lookup lets the host pick from a list of the batch's inputs, by an index that
// is not constant but the same in all lanes. For any other case it returns zero.
func (t *tracer) lookup(list value, index ir.Ref) ir.Ref {
	if level := t.Level(index); level == 0 || !level.IsHost() || len(list.cells) == 0 {
		return 0
	}
	parameters, ok := t.parameterList(list)
	if !ok {
		return 0
	}
	// The host looks up in both sides of a branch, so an index that a condition guards must be harmless without it.
	for _, c := range t.conditions {
		index = t.Op(ir.Select, t.possible(c, true), index, t.Float(0))
	}
	return t.Intern(ir.Node{Op: ir.ParameterAt, A: index, Imm: parameters})
}

// parameterList returns first<<32 | length for a list that is not empty, if it holds consecutive parameters.
func (t *tracer) parameterList(list value) (uint64, bool) {
	t.work += len(list.cells) / 64
	first := t.Nodes[list.cells[0].v.re].Imm
	for i, c := range list.cells {
		if n := t.Nodes[c.v.re]; c.typ.kind != floatKind || n.Op != ir.Parameter || n.Imm != first+uint64(i) {
			return 0, false
		}
	}
	return first<<32 | uint64(len(list.cells)), true
}

func (t *tracer) read(p place) value {
	if p.cell != nil {
		return p.cell.v
	}
	// The phase's stores happen at its end, so those so far are forwarded here.
	r := t.Float(0)
	if t.phase != ir.Start {
		r = t.Intern(ir.Node{Op: ir.Load, A: p.index, Imm: ir.Place(t.phase, p.memory)})
	}
	for _, s := range t.effects.Stores {
		if t.spend(nil); s.Array == p.memory && s.Index == p.index {
			r = s.Value
		} else if s.Array == p.memory {
			r = t.Op(ir.Select, t.Op(ir.Equal, s.Index, p.index), s.Value, r)
		}
	}
	return float(r)
}

func (t *tracer) write(at ast.Node, p place, v value) {
	switch {
	case p.frozen:
		t.fail(at, "cannot assign to this; it is not a variable")
	case p.cell != nil:
		t.assign(at, p.cell, v)
	case p.index != 0:
		r := t.coerce(at, v, floatType).re
		if len(t.conditions) > 0 {
			taken := t.Bool(true)
			for _, c := range t.conditions {
				taken = t.Op(ir.Both, taken, c)
			}
			r = t.Op(ir.Select, taken, r, t.read(p).re)
		}
		t.effects.Stores = append(t.effects.Stores, ir.Store{Array: p.memory, Index: p.index, Value: r})
	}
}
