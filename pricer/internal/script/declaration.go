package script

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	source "github.com/pathwise/pathwise/internal/script"
)

// declaration is what a script says of its payoff.
type declaration struct {
	typ                       *types.TypeName
	summary                   string
	methods                   methods
	draws                     bool
	readsAssets, readsReturns bool
	lacksState                bool // whether it has a right, and no method State
	terms                     []termField
	maturity                  []int // the field Maturity, if there is one
}

// schedules returns how many terms give dates.
func (d declaration) schedules() (count int) {
	for _, term := range d.terms {
		if term.role != "" {
			count++
		}
	}
	return count
}

type declarationReader struct {
	*source.File
	declaration
	comments map[token.Pos]string // by the position of the name that they describe
	used     map[types.Object]bool
}

func readDeclaration(f *source.File) (*declarationReader, error) {
	r := &declarationReader{File: f, comments: map[token.Pos]string{}, used: map[types.Object]bool{}}
	for _, object := range f.Info.Uses {
		r.used[object] = true
		if name := object.Name(); object.Pkg() == f.Library {
			r.draws, r.readsAssets = r.draws || name == "Uniform" || name == "Furthest", r.readsAssets || name == "Assets"
			r.readsReturns = r.readsReturns || name == "LogReturn" || name == "Leg"
		}
	}
	// A conversion to a struct of the script's own renames every field of a leg.
	for _, object := range f.Info.Defs {
		if field, ok := object.(*types.Var); ok && field.IsField() && field.Name() == "Uniform" {
			r.draws = true
		}
	}
	r.readComments()
	if err := r.findPayoff(); err != nil {
		return nil, err
	}
	r.summary = r.comments[r.typ.Pos()]
	if err := cmp.Or(r.readMethods(), r.checkMethods(), r.readTerms(r.typ.Type().Underlying().(*types.Struct), nil)); err != nil {
		return nil, err
	}
	return r, cmp.Or(r.checkDates(), r.readRight())
}

func (r *declarationReader) readComments() {
	note := func(at token.Pos, groups ...*ast.CommentGroup) {
		r.comments[at] = strings.Join(strings.Fields(cmp.Or(groups...).Text()), " ")
	}
	for n := range ast.Preorder(r.Tree) {
		switch n := n.(type) {
		case *ast.GenDecl:
			for _, spec := range n.Specs {
				if spec, ok := spec.(*ast.TypeSpec); ok {
					note(spec.Name.Pos(), spec.Doc, n.Doc)
				}
			}
		case *ast.Field:
			for _, name := range n.Names {
				note(name.Pos(), n.Comment, n.Doc)
			}
		}
	}
}

// findPayoff picks the struct that has a method Value: of several, the exported one.
func (r *declarationReader) findPayoff() error {
	var found []*types.TypeName
	for _, name := range r.Package.Scope().Names() {
		if t, ok := r.Package.Scope().Lookup(name).(*types.TypeName); ok && !t.IsAlias() && r.method(t, "Value") != nil {
			if _, ok := t.Type().Underlying().(*types.Struct); ok {
				found = append(found, t)
			}
		}
	}
	slices.SortFunc(found, func(a, b *types.TypeName) int { return cmp.Compare(a.Pos(), b.Pos()) })
	for _, unlikely := range []func(*types.TypeName) bool{
		func(t *types.TypeName) bool { return !r.takes(r.method(t, "Value"), "Point") },
		func(t *types.TypeName) bool { return !t.Exported() },
	} {
		if rest := slices.DeleteFunc(slices.Clone(found), unlikely); len(rest) > 0 {
			found = rest
		}
	}
	switch len(found) {
	case 0:
		return r.Errorf(r.Tree.Package, "no payoff: the script must declare a struct with the method Value(payoff.Point) float64")
	case 1:
		r.typ = found[0]
		return nil
	}
	return r.Errorf(found[1].Pos(), "%s and %s both have a method Value; the payoff must be the only one of them that is exported", found[0].Name(), found[1].Name())
}
