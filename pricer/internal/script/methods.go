package script

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

func (r *declarationReader) method(of *types.TypeName, name string) *types.Func {
	found, _, _ := types.LookupFieldOrMethod(of.Type(), true, r.Package, name)
	method, _ := found.(*types.Func)
	return method
}

// takes reports whether a method's one parameter has this type of package payoff.
func (r *declarationReader) takes(method *types.Func, name string) bool {
	params := method.Signature().Params()
	return params.Len() == 1 && types.Identical(params.At(0).Type(), r.Library.Scope().Lookup(name).Type())
}

var payoffMethods = []string{"Start", "Observe", "Cross", "Value"}

// rightMethods belong to version 2.
var rightMethods = []string{"Exercise", "State"}

func (r *declarationReader) readMethods() (err error) {
	read := func(name, parameter, result string) (has, pays bool) {
		method := r.method(r.typ, name)
		if method == nil {
			return false, false
		}
		results := method.Signature().Results()
		pays = results.Len() == 1 && types.Identical(results.At(0).Type(), types.Typ[types.Float64])
		if !r.takes(method, parameter) || !pays && (results.Len() > 0 || name == "Value") || pays && name == "Start" {
			err = cmp.Or(err, r.Errorf(method.Pos(), "%s is a %s, must take a payoff.%s and return %s", name, r.TypeName(method.Type()), parameter, result))
		}
		return true, pays
	}
	m := &r.methods
	m.starts, _ = read("Start", "Point", "nothing")
	m.observes, m.observePays = read("Observe", "Point", "a float64 or nothing")
	m.crosses, m.crossPays = read("Cross", "Leg", "a float64 or nothing")
	read("Value", "Point", "a float64")
	return err
}

// checkMethods finds two slips that Go accepts and that would give a wrong price
// silently: a misspelt method, and state that is kept in a copy.
func (r *declarationReader) checkMethods() error {
	called := payoffMethods
	if r.Version > 1 {
		called = slices.Concat(called, rightMethods)
	}
	for _, d := range r.Tree.Decls {
		d, ok := d.(*ast.FuncDecl)
		if !ok || d.Recv == nil {
			continue
		}
		method, _ := r.Info.Defs[d.Name].(*types.Func)
		if method == nil || r.method(r.typ, method.Name()) != method {
			continue
		}
		if !slices.Contains(called, method.Name()) && !r.used[method] && (r.takes(method, "Point") || r.takes(method, "Leg")) {
			return r.Errorf(method.Pos(), "nothing calls the method %s; a path calls only %s", method.Name(), strings.Join(called, ", "))
		}
		receiver := method.Signature().Recv()
		if _, byPointer := receiver.Type().(*types.Pointer); byPointer || !slices.Contains(payoffMethods[:3], method.Name()) {
			continue
		}
		if at := r.firstChange(method); at.IsValid() {
			return r.Errorf(at, "this changes a copy, and is lost: the receiver of %s must be a *%s", method.Name(), r.TypeName(receiver.Type()))
		}
	}
	return nil
}

// firstChange returns where a method, which may be nil, first assigns to its receiver's fields.
func (r *declarationReader) firstChange(method *types.Func) token.Pos {
	for _, d := range r.Tree.Decls {
		if d, ok := d.(*ast.FuncDecl); !ok || method == nil || r.Info.Defs[d.Name] != method {
			continue
		}
		for n := range ast.Preorder(d) {
			var targets []ast.Expr
			switch n := n.(type) {
			case *ast.AssignStmt:
				targets = n.Lhs
			case *ast.IncDecStmt:
				targets = []ast.Expr{n.X}
			}
			if slices.ContainsFunc(targets, func(e ast.Expr) bool { return r.owner(e) == method.Signature().Recv() }) {
				return n.Pos()
			}
		}
	}
	return token.NoPos
}

// owner returns the variable of which e is a part, or nil.
func (r *declarationReader) owner(e ast.Expr) types.Object {
	var whole ast.Expr
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return r.Info.Uses[e]
	case *ast.SelectorExpr:
		whole = e.X
	case *ast.IndexExpr:
		whole = e.X
	default:
		return nil
	}
	if of := r.Info.TypeOf(whole); of != nil {
		switch of.Underlying().(type) {
		case *types.Struct, *types.Array:
			return r.owner(whole)
		case *types.Pointer:
			if name, ok := ast.Unparen(whole).(*ast.Ident); ok {
				return r.Info.Uses[name]
			}
		}
	}
	return nil
}
