package front

import (
	"go/ast"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// callee is what the text of a call says of it.
type callee struct {
	ast.Expr
	conversion bool
	global     bool
	path, name string
	decl       *decl
}

func (t *tracer) calleeOf(e *ast.CallExpr) *callee {
	c := t.memo.callees[e]
	if c == nil {
		c = &callee{Expr: ast.Unparen(e.Fun)}
		c.conversion = t.typeOf(c.Expr) != nil
		if c.path, c.name, c.global = t.globalName(c.Expr); c.global {
			c.decl = t.declared(c.path, c.name)
		}
		t.memo.callees[e] = c
	}
	return c
}

func (t *tracer) call(e *ast.CallExpr) []value {
	defer t.descend(e).ascend()
	c := t.calleeOf(e)
	callee := c.Expr
	if c.conversion {
		to := t.typeOf(callee)
		return []value{t.convert(e, t.evalList(e, e.Args, 1)[0], to)}
	}
	if c.global {
		return t.callGlobal(e, c)
	}
	selector, ok := callee.(*ast.SelectorExpr)
	if !ok {
		t.eval(callee)
		t.fail(e, "only functions and methods can be called in a formula")
	}
	owner, name := t.variableOf(selector.X), selector.Sel.Name
	if t.through(e, owner).v.typ.kind == laneKind {
		return t.laneMethod(e, name)
	}
	receiver, method := t.member(e, owner, name)
	if method == nil {
		t.fail(selector.Sel, "%v has no method %s in the registered source", owner.v.typ, name)
	}
	return t.inline(e, method, receiver, t.evalList(e, e.Args, -1), e.Ellipsis.IsValid())
}

func (t *tracer) callGlobal(e *ast.CallExpr, c *callee) []value {
	callee, path, name, d := c.Expr, c.path, c.name, c.decl
	switch _, bare := callee.(*ast.Ident); {
	case path == "math":
		if v, ok := t.mathCall(e, name); ok {
			return []value{v}
		}
		d = t.declared(mathlibPath, name)
	case path == "math/cmplx":
		d = t.declared(mathlibPath, "Complex"+name)
	case path == kernelsPath && name == "InverseNormal":
		p := t.floats(e, 1)[0]
		if op := t.Nodes[p].Op; op == ir.Sobol || op == ir.Unit {
			return []value{float(t.Op(ir.Quantile, p))}
		}
		return t.library(e, name, float(p))
	case path == kernelsPath && name == "Gather":
		return []value{float(t.gather(e))}
	case path == kernelsPath && name == "GatherFour":
		return t.gatherFour(e)
	case d == nil && bare:
		return []value{t.builtin(e, name)}
	}
	if d == nil || d.function == nil {
		t.undefined(callee)
	}
	return t.inline(e, d, nil, t.evalList(e, e.Args, -1), e.Ellipsis.IsValid())
}

func (t *tracer) library(at ast.Node, name string, args ...value) []value {
	return t.inline(at, t.declared(mathlibPath, name), nil, args, false)
}

// signature is a function's parameters or results.
type signature struct {
	fields   []field
	variadic bool
}

// signature lists a function's parameters or results.
func (t *tracer) signature(at ast.Node, d *decl, list *ast.FieldList) (fields []field, variadic bool) {
	if known, ok := t.memo.signatures[list]; ok || list == nil {
		return known.fields, known.variadic
	}
	t.within(at, &frame{file: d.file}, func() {
		for _, f := range list.List {
			_, variadic = f.Type.(*ast.Ellipsis)
			of := t.anyType(f.Type)
			if len(f.Names) == 0 {
				fields = append(fields, field{name: "_", typ: of})
			}
			for _, name := range f.Names {
				fields = append(fields, field{name: name.Name, typ: of})
			}
		}
	})
	t.memo.signatures[list] = signature{fields, variadic}
	return fields, variadic
}

// inline runs a function's body. The arguments must be copies, which it keeps. If spread, the last argument is already a slice.
func (t *tracer) inline(at ast.Node, d *decl, receiver *cell, args []value, spread bool) []value {
	function := d.function
	if function.Body == nil || function.Type.TypeParams != nil {
		t.fail(at, "%s is generic or has no body, and is not available in a formula", function.Name.Name)
	}
	f := &frame{file: d.file, returned: t.newFlag(at)}
	if last := len(t.memo.locals) - 1; last >= 0 {
		f.locals, t.memo.locals = t.memo.locals[last], t.memo.locals[:last]
	}
	if function.Recv.NumFields() == 1 {
		v := receiver.v
		if _, byPointer := ast.Unparen(function.Recv.List[0].Type).(*ast.StarExpr); byPointer {
			v = pointerTo(receiver)
		}
		for _, name := range function.Recv.List[0].Names {
			f.declare(name.Name, t.variable(at, v.typ, v))
		}
	}
	parameters, variadic := t.signature(at, d, function.Type.Params)
	if last := len(parameters) - 1; variadic && !spread && len(args) >= last {
		rest := value{typ: parameters[last].typ}
		for _, v := range args[last:] {
			rest.cells = append(rest.cells, t.variable(at, rest.typ.elem, v))
		}
		args = append(args[:last:last], rest)
	}
	if len(args) != len(parameters) {
		t.fail(at, "%s takes %d arguments, got %d", function.Name.Name, len(parameters), len(args))
	}
	for i, p := range parameters {
		f.declare(p.name, t.newCell(at, p.typ, t.coerce(at, args[i], p.typ)))
	}
	results, _ := t.signature(at, d, function.Type.Results)
	for _, r := range results {
		f.results = append(f.results, t.newCell(at, r.typ, t.zero(at, r.typ)))
		f.declare(r.name, f.results[len(f.results)-1])
	}
	caller := t.scripts.site
	t.scripts.site = t.here(at)
	t.within(at, f, func() { t.statements(function, function.Body.List) })
	t.scripts.site, t.memo.locals = caller, append(t.memo.locals, f.locals[:0])
	values := make([]value, len(results))
	for i, c := range f.results {
		values[i] = c.v
	}
	return values
}

func (t *tracer) convert(at ast.Node, v value, to *typ) value {
	switch from := v.typ.kind; {
	case to.kind == floatKind && from == floatKind:
		// As in Go, an explicit conversion rounds, and so forbids fusion.
		return value{typ: to, re: t.Op(ir.Keep, v.re)}
	case to.kind == floatKind && from == intKind:
		return value{typ: to, re: v.re}
	case to.kind == intKind && from == floatKind:
		return value{typ: to, re: t.truncate(v.re)}
	case to.kind == structKind && from == structKind && len(to.fields) == len(v.cells):
		converted := t.zero(at, to)
		for i, c := range converted.cells {
			t.assign(at, c, v.cells[i].v)
		}
		return converted
	}
	return t.coerce(at, v, to)
}
