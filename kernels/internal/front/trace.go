package front

import (
	"reflect"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Trace compiles a kernel that ShapeOf has accepted: a pointer to a struct with
// a method for each phase that it has.
func Trace(sources *Sources, kernel reflect.Value) (program *ir.Program, err error) {
	t := &tracer{
		Graph: ir.NewGraph(), sources: sources, program: &ir.Program{},
		reflected: map[reflect.Type]*typ{}, repointed: map[*cell]site{}, named: map[*decl]*typ{},
		memo: newMemo(), scripts: scripts{packages: map[string]*pkg{}}, maxNodes: MaxNodes, maxWork: maxWork,
	}
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			program, err = nil, r.error
		default:
			panic(r)
		}
	}()
	root := t.bound(kernel, false)
	var methods [ir.NumMethods]func()
	for id := range ir.NumMethods {
		methods[id] = t.phaseMethod(kernel.Type(), root, id)
	}
	methods[ir.Start]()
	t.findState(methods)
	methods[ir.Finish]()
	t.program.Compact(t.Nodes)
	return t.program, nil
}

// phaseMethod returns a function that traces a phase anew.
func (t *tracer) phaseMethod(goType reflect.Type, root *cell, id ir.PhaseID) func() {
	receiver, method := t.member(nil, root, id.String())
	if method == nil {
		if _, ok := goType.MethodByName(id.String()); ok {
			t.fail(nil, "the source of method %v of %v is not registered", id, goType)
		}
		return func() {}
	}
	name := method.function.Name
	return func() {
		t.phase, t.effects = id, &t.program.Phases[id]
		*t.effects, t.fed = ir.Phase{}, fed{}
		t.within(nil, &frame{file: method.file}, func() {
			parameters, _ := t.signature(name, method, method.function.Type.Params)
			lane := pointerTo(t.newCell(name, laneType, value{typ: laneType}))
			if len(parameters) == 0 || !parameters[0].typ.fits(lane.typ) || !id.Loops() && len(parameters) > 1 {
				t.fail(name, "%v must take a *kernels.Lane, and only Prepare, Step and Observe take more", id)
			}
			args := []value{lane}
			for _, p := range parameters[1:] {
				column := t.newCell(name, p.typ, t.zero(name, p.typ))
				t.readColumns(method, column)
				args = append(args, column.v)
			}
			t.inline(name, method, receiver, args, false)
		})
	}
}

// readColumns fills a parameter from the next columns of the table's row.
func (t *tracer) readColumns(method *decl, c *cell) {
	switch kind := c.typ.kind; {
	case c.typ.isAggregate():
		for _, part := range c.v.cells {
			t.readColumns(method, part)
		}
	case kind == floatKind || kind == intKind || kind == boolKind:
		c.v.re = t.Leaf(ir.Column, ir.F64, ir.Place(t.phase, t.effects.Columns))
		t.effects.Columns++
		if kind == boolKind {
			c.v.re = t.Op(ir.Not, t.Op(ir.Equal, c.v.re, t.Float(0)))
		}
	default:
		t.fail(method.function.Name, "a table row cannot hold a %v, only float64, int, bool, and structs and arrays of them", c.typ)
	}
}

const patientRounds = 8

// findState traces the loop's phases until it knows every variable that they
// change. Those become the program's state; all others keep what Start left.
func (t *tracer) findState(methods [ir.NumMethods]func()) {
	states := map[*cell]int{}
	start := &t.program.Phases[ir.Start]
	tracedWith := [ir.NumMethods]int{ir.Prepare: -1, ir.Step: -1, ir.Observe: -1} // so many states
	for known, round := -1, 0; known < len(states); round++ {
		known = len(states)
		for _, id := range []ir.PhaseID{ir.Prepare, ir.Step, ir.Observe} {
			if tracedWith[id] == len(states) {
				continue // it would come out the same
			}
			tracedWith[id] = len(states)
			changes := t.speculate(methods[id])
			phase := &t.program.Phases[id]
			for _, c := range changes.cells {
				v := changes.values[c]
				// A window that shifts shows one more change each round, so in the end an assignment counts as one.
				if v.same(c.v) && (round < patientRounds || c.typ.kind != floatKind) {
					continue
				}
				if !c.typ.isScalar() {
					t.scripts.site = t.repointed[c]
					t.fail(nil, "%v changes a field of type %v; only numbers and bools can change from step to step", id, c.typ)
				}
				if _, ok := states[c]; !ok {
					states[c] = len(t.program.States)
					for _, part := range c.v.parts() {
						start.Sets = append(start.Sets, ir.Set{State: len(t.program.States), Value: *part})
						t.program.States = append(t.program.States, t.Type(*part))
						*part = t.Leaf(ir.State, t.Type(*part), uint64(len(t.program.States)-1))
					}
				}
				for i, part := range v.parts() {
					phase.Sets = append(phase.Sets, ir.Set{State: states[c] + i, Value: *part})
				}
			}
		}
	}
}

// parts returns the nodes of a scalar.
func (v *value) parts() []*ir.Ref {
	if v.im != 0 {
		return []*ir.Ref{&v.re, &v.im}
	}
	return []*ir.Ref{&v.re}
}
