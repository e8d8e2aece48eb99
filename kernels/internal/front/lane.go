package front

import (
	"go/ast"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// fed holds what Lane.Feed has given and the phase has not yet drawn.
type fed struct{ normals, units []ir.Ref }

func (t *tracer) laneMethod(e *ast.CallExpr, name string) []value {
	if len(t.conditions) > 0 {
		t.fail(e, "every lane must call %s equally often: move the call out of the if, or ahead of the early exit", name)
	}
	draw := func(op ir.Op, waiting *[]ir.Ref, count *int) []value {
		t.evalList(e, e.Args, 0)
		if len(*waiting) > 0 {
			next := (*waiting)[0]
			*waiting = (*waiting)[1:]
			return []value{float(next)}
		}
		*count++
		return []value{float(t.Leaf(op, ir.F64, ir.Place(t.phase, *count-1)))}
	}
	switch name {
	case "Normal":
		return draw(ir.Normal, &t.fed.normals, &t.effects.Normals)
	case "Uniform":
		return draw(ir.Unit, &t.fed.units, &t.effects.Units)
	case "Sobol":
		dimension := t.coerce(e, t.evalList(e, e.Args, 1)[0], intType).re
		if !t.Level(dimension).IsHost() {
			t.fail(e, "Sobol's dimension must be the same in all lanes")
		}
		return []value{float(t.Intern(ir.Node{Op: ir.Sobol, A: dimension, Imm: ir.Place(t.phase, 0)}))}
	case "Feed":
		args := t.evalList(e, e.Args, 2)
		t.fed = fed{t.elements(e, args[0]), t.elements(e, args[1])}
		return nil
	case "Output":
		output := t.floats(e, 1)
		t.effects.Outputs = append(t.effects.Outputs, output...)
		return nil
	}
	t.fail(e, "kernels.Lane has no method %s in a formula", name)
	return nil
}

// elements returns the values that a []float64 has now.
func (t *tracer) elements(at ast.Node, list value) (refs []ir.Ref) {
	if list.typ.kind == tableKind {
		t.fail(at, "cannot feed a %v", list.typ)
	}
	for _, c := range t.coerce(at, list, floatsType).cells {
		refs = append(refs, c.v.re)
	}
	return refs
}
