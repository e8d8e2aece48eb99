package script

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// mostState is how many numbers of a payoff's state an exercise policy can learn from.
const mostState = 6

// readRight checks the methods Exercise and State against the term that gives the dates of a right.
func (r *declarationReader) readRight() error {
	exercise, state := r.method(r.typ, "Exercise"), r.method(r.typ, "State")
	switch i := slices.IndexFunc(r.terms, termField.isRight); {
	case r.Version == 1 || i < 0 && exercise == nil:
		return nil
	case i < 0:
		return r.Errorf(exercise.Pos(), `Exercise has no dates: an int or []float64 term must have the tag role:"holder" or role:"issuer"`)
	case exercise == nil:
		return r.Errorf(r.terms[i].at, "%s gives the dates of a right, but %s has no method Exercise", r.terms[i].Name, r.typ.Name())
	case !r.takes(exercise, "Point") || !returns(exercise, types.Typ[types.Float64], types.Typ[types.Bool]):
		return r.Errorf(exercise.Pos(), "Exercise is a %s, must take a payoff.Point and return the amount and whether the right may be used, as (float64, bool)", r.TypeName(exercise.Type()))
	case state != nil && (!r.takes(state, "Point") || !returns(state, types.NewSlice(types.Typ[types.Float64]))):
		return r.Errorf(state.Pos(), "State is a %s, must take a payoff.Point and return a []float64", r.TypeName(state.Type()))
	}
	r.lacksState = state == nil
	for _, method := range []*types.Func{exercise, state} {
		if at := r.firstChange(method); at.IsValid() {
			return r.Errorf(at, "%s changes the payoff, must change nothing: it is called whether or not the right is used", method.Name())
		}
	}
	return nil
}

func returns(method *types.Func, want ...types.Type) bool {
	return slices.EqualFunc(slices.Collect(method.Signature().Results().Variables()), want, func(v *types.Var, t types.Type) bool { return types.Identical(v.Type(), t) })
}

// defaultState returns the source of a method State that lists all of the payoff's state. Without
// that, a policy would not know such things as whether a barrier has been hit, and would exercise badly in silence.
func (r *declarationReader) defaultState() (string, error) {
	var numbers, body []string
	var list func(path string, t types.Type)
	list = func(path string, t types.Type) {
		switch t := t.Underlying().(type) {
		case *types.Struct:
			for field := range t.Fields() {
				if field.Name() != "_" && !slices.ContainsFunc(r.terms, func(term termField) bool { return term.at == field.Pos() }) && field.Name() != "Maturity" {
					list(path+"."+field.Name(), field.Type())
				}
			}
		case *types.Array:
			for i := range min(t.Len(), mostState+1) {
				list(fmt.Sprintf("%s[%d]", path, i), t.Elem())
			}
		case *types.Basic:
			if name := fmt.Sprintf("n%d", len(numbers)); t.Kind() == types.Bool {
				numbers, body = append(numbers, name), append(body, fmt.Sprintf("%s := 0.0; if %s { %[1]s = 1 }; ", name, path))
			} else if t.Info()&(types.IsFloat|types.IsInteger) != 0 {
				numbers = append(numbers, "float64("+path+")")
			} else if t.Kind() != types.String {
				numbers = append(numbers, "real("+path+")", "imag("+path+")")
			}
		default:
			numbers = append(numbers, make([]string, mostState+1)...) // a slice, whose length is not known here
		}
	}
	if list("self", r.typ.Type()); len(numbers) > mostState {
		return "", r.Errorf(r.typ.Pos(), "the state of %s is more than %d numbers, so it must have a method State(payoff.Point) []float64 with the few that its later payments depend on", r.typ.Name(), mostState)
	}
	point := r.method(r.typ, "Exercise").Signature().Params().At(0)
	return fmt.Sprintf("\nfunc (self *%s) State(%s) []float64 { %sreturn []float64{%s} }\n", r.typ.Name(), r.spelling(point), strings.Join(body, ""), strings.Join(numbers, ", ")), nil
}

// spelling returns a parameter's type as the script writes it, whatever name it gives the package.
func (r *declarationReader) spelling(parameter *types.Var) string {
	for n := range ast.Preorder(r.Tree) {
		if field, ok := n.(*ast.Field); ok && field.Pos() <= parameter.Pos() && parameter.Pos() < field.End() {
			return types.ExprString(field.Type)
		}
	}
	return ""
}
