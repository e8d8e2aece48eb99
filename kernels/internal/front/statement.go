package front

import (
	"go/ast"
	"go/constant"
	"go/token"
)

func (t *tracer) execute(s ast.Stmt) {
	if s == nil {
		return
	}
	defer t.descend(s).ascend()
	switch s := s.(type) {
	case *ast.EmptyStmt:
	case *ast.BlockStmt:
		t.block(s, s.List)
	case *ast.ExprStmt:
		t.evalAll(s.X)
	case *ast.AssignStmt:
		t.assignment(s)
	case *ast.IncDecStmt:
		op := token.ADD
		if s.Tok == token.DEC {
			op = token.SUB
		}
		t.update(s.X, op, untyped(constant.MakeInt64(1)))
	case *ast.DeclStmt:
		t.declaration(s.Decl.(*ast.GenDecl))
	case *ast.IfStmt:
		t.scoped(func() { t.ifStatement(s) })
	case *ast.SwitchStmt:
		t.scoped(func() { t.switchStatement(s) })
	case *ast.ForStmt:
		t.scoped(func() { t.forStatement(s) })
	case *ast.RangeStmt:
		t.rangeStatement(s)
	case *ast.BranchStmt:
		t.jump(s)
	case *ast.ReturnStmt:
		t.returnStatement(s)
	default:
		t.unsupported(s)
	}
}

func (t *tracer) unsupported(n ast.Node) {
	what := "this construct"
	switch n.(type) {
	case *ast.GoStmt:
		what = "a go statement"
	case *ast.DeferStmt:
		what = "defer"
	case *ast.SendStmt, *ast.SelectStmt, *ast.ChanType:
		what = "a channel"
	case *ast.TypeSwitchStmt, *ast.TypeAssertExpr:
		what = "a type assertion"
	case *ast.LabeledStmt:
		what = "a label"
	case *ast.FuncLit:
		what = "a function literal"
	case *ast.MapType:
		what = "a map"
	case *ast.TypeSpec:
		what = "a local type"
	}
	t.fail(n, "%s is not available in a formula", what)
}

func (t *tracer) assignment(s *ast.AssignStmt) {
	values := t.evalList(s, s.Rhs, len(s.Lhs))
	switch s.Tok {
	case token.DEFINE:
		for i, e := range s.Lhs {
			t.bind(e, s.Tok, values[i])
		}
	case token.ASSIGN:
		// As in Go, indices on the left are evaluated before any of it changes.
		places := make([]place, len(s.Lhs))
		for i, e := range s.Lhs {
			places[i] = t.target(e)
		}
		for i, p := range places {
			t.write(s.Lhs[i], p, values[i])
		}
	default:
		t.update(s.Lhs[0], s.Tok-token.ADD_ASSIGN+token.ADD, values[0])
	}
}

func (t *tracer) update(e ast.Expr, op token.Token, v value) {
	p := t.locate(e)
	t.write(e, p, t.binary(e, op, t.read(p), v))
}

// bind gives e the value v, which must be a copy, as the left side of := or = does.
func (t *tracer) bind(e ast.Expr, tok token.Token, v value) {
	if name, ok := e.(*ast.Ident); ok && tok == token.DEFINE && t.frame.find(name.Name, true) == nil {
		v = t.settle(e, v)
		t.frame.declare(name.Name, t.newCell(e, v.typ, v))
		return
	}
	t.write(e, t.target(e), v)
}

func (t *tracer) declaration(d *ast.GenDecl) {
	if d.Tok == token.CONST {
		eachName(d, t.frame.file, func(name *ast.Ident, d *decl) {
			if d.constant == nil {
				t.fail(name, "constant %s has no value", name.Name)
			}
			v := t.constantValue(d.constant)
			t.frame.locals = append(t.frame.locals, local{name.Name, t.newCell(name, v.typ, v), true})
		})
		return
	}
	for _, spec := range d.Specs {
		spec, ok := spec.(*ast.ValueSpec)
		if !ok {
			t.unsupported(d.Specs[0])
		}
		var values []value
		if len(spec.Values) > 0 {
			values = t.evalList(spec, spec.Values, len(spec.Names))
		}
		for i, name := range spec.Names {
			if spec.Type == nil {
				t.bind(name, token.DEFINE, values[i])
				continue
			}
			of := t.anyType(spec.Type)
			v := t.zero(name, of)
			if values != nil {
				v = values[i]
			}
			t.frame.declare(name.Name, t.variable(name, of, v))
		}
	}
}

func (t *tracer) constantValue(spec *constSpec) (v value) {
	t.scoped(func() {
		counter := untyped(constant.MakeInt64(int64(spec.iota)))
		t.frame.locals = append(t.frame.locals, local{"iota", t.newCell(spec.value, untypedType, counter), true})
		if v = t.eval(spec.value); spec.typ != nil {
			v = t.coerce(spec.value, v, t.anyType(spec.typ))
		}
	})
	return v
}
