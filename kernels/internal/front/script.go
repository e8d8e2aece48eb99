package front

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/types"
	"reflect"

	"github.com/pathwise/pathwise/internal/script"
)

// scripts is what a trace knows of users' files.
type scripts struct {
	packages map[string]*pkg // by the file's ID, which serves as its import path
	site     site            // the innermost call that a script has made
	loop     site            // of the loops that a script is in, the one that has run longest
	turns    int             // of that loop
}

// site is a place in a script.
type site struct {
	script *script.File
	at     ast.Node
}

// objectOf returns the object that a struct stands for, if it does.
func objectOf(v reflect.Value) (reflect.Value, bool) {
	if v.Kind() == reflect.Struct && v.NumField() > 0 && v.Field(0).Type() == reflect.TypeFor[script.Object]() {
		return v.Field(0), true
	}
	return v, false
}

// unpack gets at an object behind unexported fields, where Interface may not be called.
func unpack(object reflect.Value) *script.Object {
	return (*script.Object)(object.Addr().UnsafePointer())
}

func (s *Shape) addObject(o *script.Object, perLane bool, depth int) error {
	return s.add(reflect.ValueOf([]any{o.File.ID, o.Type, o.Fields, o.Values, o.Trial}), perLane, depth+1)
}

// boundObject returns a variable of the script's type, which is zero but for the object's values.
func (t *tracer) boundObject(o *script.Object, perLane bool) (root *cell) {
	if o.Trial {
		t.maxNodes, t.maxWork = script.MaxOperations, script.MaxWork
	}
	p := t.scripts.packages[o.File.ID]
	if p == nil {
		p = &pkg{path: o.File.ID, fset: o.File.Fset, names: map[symbol]*decl{}, script: o.File}
		p.newFile(o.File.Tree).declare(o.File.Tree.Decls)
		t.scripts.packages[p.path] = p
	}
	d := p.names[symbol{name: o.Type}]
	name := d.typ.Name
	t.within(name, &frame{file: d.file}, func() {
		of := t.namedType(name)
		root = t.newCell(name, of, t.zero(name, of))
		for i, path := range o.Fields {
			c := root
			for _, index := range path {
				c = c.v.cells[index]
			}
			t.assign(name, c, t.bound(reflect.ValueOf(o.Values[i]), perLane).v)
		}
	})
	return root
}

// here returns the place in a script that is being traced, or that made the call that is.
func (t *tracer) here(at ast.Node) site {
	if at != nil && t.frame != nil && t.frame.file.script != nil {
		return site{t.frame.file.script, at}
	}
	return t.scripts.site
}

// blameLoop fails if a script is in a loop, which is then why a limit was passed.
func (t *tracer) blameLoop(limit string, args ...any) {
	if s := t.scripts.loop; s.script != nil {
		panic(failure{s.script.Errorf(s.at.Pos(), "this loop is endless or too large: unrolled to turn %d, the payoff exceeds %s",
			t.scripts.turns, fmt.Sprintf(limit, args...))})
	}
}

// folded returns the value of a script's constant expression, which the type checker has worked out.
func (t *tracer) folded(e ast.Expr) (value, bool) {
	if t.frame.file.script == nil {
		return value{}, false
	}
	known := t.frame.file.script.Info.Types[e]
	basic, ok := known.Type.(*types.Basic)
	switch {
	case !ok || known.Value == nil:
		return value{}, false
	case known.Value.Kind() == constant.Bool:
		return boolean(t.Bool(constant.BoolVal(known.Value))), true
	case known.Value.Kind() == constant.String:
		return value{typ: stringType, constant: known.Value}, true
	case predeclared[basic.Name()] != nil:
		return t.typedConstant(e, known.Value, predeclared[basic.Name()]), true
	}
	return untyped(known.Value), true
}
