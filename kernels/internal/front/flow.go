package front

import (
	"go/ast"
	"go/token"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

func (t *tracer) condition(e ast.Expr) ir.Ref { return t.coerce(e, t.eval(e), boolType).re }

func (t *tracer) statements(at ast.Node, list []ast.Stmt) {
	t.sequence(at, func() bool {
		if len(list) > 0 {
			t.execute(list[0])
			list = list[1:]
		}
		return len(list) > 0
	})
}

func (t *tracer) block(at ast.Node, list []ast.Stmt) { t.scoped(func() { t.statements(at, list) }) }

func (t *tracer) ifStatement(s *ast.IfStmt) {
	t.execute(s.Init)
	t.branch(s, t.condition(s.Cond), func() { t.execute(s.Body) }, func() { t.execute(s.Else) })
}

func (t *tracer) breakable(e exit, body func()) {
	f := t.frame
	f.exits = append(f.exits, e)
	body()
	f.exits = f.exits[:len(f.exits)-1]
}

func (t *tracer) switchStatement(s *ast.SwitchStmt) {
	t.execute(s.Init)
	tag := boolean(t.Bool(true))
	if s.Tag != nil {
		tag = t.eval(s.Tag)
	}
	var fallback []ast.Stmt
	var try func(clauses []ast.Stmt)
	try = func(clauses []ast.Stmt) {
		if len(clauses) == 0 {
			t.block(s, fallback)
			return
		}
		clause := clauses[0].(*ast.CaseClause)
		if clause.List == nil {
			fallback = clause.Body
		}
		matches := t.Bool(false)
		for _, e := range clause.List {
			matches = t.Op(ir.Either, matches, t.binary(e, token.EQL, tag, t.eval(e)).re)
		}
		t.branch(clause, matches, func() { t.block(clause, clause.Body) }, func() { try(clauses[1:]) })
	}
	t.breakable(exit{broke: t.newFlag(s)}, func() { try(s.Body.List) })
}

// loop unrolls body for as long as next, which starts iteration i, says that there is one.
func (t *tracer) loop(s ast.Stmt, body *ast.BlockStmt, next func(i int) bool) {
	e, i := exit{t.newFlag(body), t.newFlag(body)}, 0
	outer, turns := t.scripts.loop, t.scripts.turns
	t.breakable(e, func() {
		t.sequence(body, func() (more bool) {
			if i >= t.scripts.turns && t.frame.file.script != nil {
				t.scripts.loop, t.scripts.turns = t.here(s), i+1
			}
			t.scoped(func() {
				if more = next(i); more {
					t.execute(body)
					t.set(e.continued, boolean(t.Bool(false)))
				}
			})
			i++
			return more
		})
	})
	t.scripts.loop, t.scripts.turns = outer, turns
}

func (t *tracer) forStatement(s *ast.ForStmt) {
	t.execute(s.Init)
	t.loop(s, s.Body, func(i int) bool {
		if i > 0 {
			t.execute(s.Post)
		}
		if s.Cond == nil {
			return true
		}
		on, ok := t.BoolOf(t.condition(s.Cond))
		if !ok {
			t.fail(s.Cond, "a loop's condition must be constant; loop to a constant bound and break")
		}
		return on
	})
}

func (t *tracer) rangeStatement(s *ast.RangeStmt) {
	over := t.clone(s, t.settle(s.X, t.eval(s.X)))
	count := len(over.cells)
	switch over.typ.kind {
	case intKind:
		count = t.constantInt(s.X, over, "a loop's bound")
		if s.Value != nil {
			t.fail(s.Value, "a range over an int gives one value")
		}
	case arrayKind, sliceKind:
	default:
		t.fail(s.X, "cannot range over a %v in a formula", over.typ)
	}
	t.loop(s, s.Body, func(i int) bool {
		if i >= count {
			return false
		}
		if s.Key != nil {
			t.bind(s.Key, s.Tok, t.integer(i))
		}
		if s.Value != nil {
			t.bind(s.Value, s.Tok, t.clone(s, over.cells[i].v))
		}
		return true
	})
}

func (t *tracer) jump(s *ast.BranchStmt) {
	if s.Label == nil {
		for _, e := range slices.Backward(t.frame.exits) {
			flag := map[token.Token]*cell{token.BREAK: e.broke, token.CONTINUE: e.continued}[s.Tok]
			if flag != nil {
				t.set(flag, boolean(t.Bool(true)))
				return
			}
		}
	}
	t.fail(s, "this %v is not available in a formula; only a plain break or continue is", s.Tok)
}

func (t *tracer) returnStatement(s *ast.ReturnStmt) {
	if results := t.frame.results; len(s.Results) > 0 {
		for i, v := range t.evalList(s, s.Results, len(results)) {
			t.assign(s, results[i], v)
		}
	}
	t.set(t.frame.returned, boolean(t.Bool(true)))
}
