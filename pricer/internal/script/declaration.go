package script

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/internal/lazy"
	source "github.com/pathwise/pathwise/internal/script"
	"github.com/pathwise/pathwise/pricer/internal/terms"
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

// termField is an exported field of a payoff.
type termField struct {
	terms.Term
	at          token.Pos
	field       []int
	kind        reflect.Kind
	role        string // if it counts or lists dates: what they are for
	least, most float64
	choices     []string
}

// The roles of a term with dates.
const (
	observing = "dates"
	holder    = "holder"
	issuer    = "issuer"
)

func (term termField) isRight() bool { return term.role == holder || term.role == issuer }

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

// readTerms lists the exported fields of a struct, and of the script's structs that it embeds.
func (r *declarationReader) readTerms(s *types.Struct, path []int) (err error) {
	for i := 0; i < s.NumFields() && err == nil; i++ {
		field, path := s.Field(i), append(slices.Clip(path), i)
		inner, isStruct := field.Type().Underlying().(*types.Struct)
		switch kind := termKind(field.Type()); {
		case field.Embedded() && isStruct:
			if inner.NumFields() > 0 && inner.Field(0).Pkg() == r.Package {
				err = r.readTerms(inner, path)
			}
		case !field.Exported():
			if s.Tag(i) != "" {
				err = r.Errorf(field.Pos(), "%s has a tag but is not a term; a term's name must begin with a capital", field.Name())
			}
		case field.Name() == "Maturity":
			if kind != reflect.Float64 || s.Tag(i) != "" || r.maturity != nil {
				err = r.Errorf(field.Pos(), "Maturity is given the trade's maturity, and must be one float64 without a tag")
			}
			r.maturity = path
		case kind == reflect.Invalid:
			err = r.Errorf(field.Pos(), "the term %s is a %s, must be a float64, int, bool, string or []float64; state has a lower-case name", field.Name(), r.TypeName(field.Type()))
		default:
			err = r.addTerm(termField{
				Term: terms.Term{Name: strings.ToLower(field.Name()), Meaning: r.comments[field.Pos()]},
				at:   field.Pos(), field: path, kind: kind, least: math.Inf(-1), most: math.Inf(1),
			}, s.Tag(i))
		}
	}
	return err
}

func termKind(t types.Type) reflect.Kind {
	switch t := t.Underlying().(type) {
	case *types.Basic:
		return map[types.BasicKind]reflect.Kind{
			types.Float64: reflect.Float64, types.Int: reflect.Int, types.Bool: reflect.Bool, types.String: reflect.String,
		}[t.Kind()]
	case *types.Slice:
		if types.Identical(t.Elem(), types.Typ[types.Float64]) {
			return reflect.Slice
		}
	}
	return reflect.Invalid
}

var tagPair = lazy.Regexp(`^\s*(\w+):"([^"\\]*)"\s*`)

func (r *declarationReader) addTerm(term termField, tag string) error {
	for tag != "" {
		pair := tagPair().FindStringSubmatch(tag)
		if pair == nil {
			return r.Errorf(term.at, `the tag of %s has %.40q, must be key:"value" pairs`, term.Name, tag)
		}
		tag = tag[len(pair[0]):]
		if rule := term.apply(pair[1], strings.TrimSpace(pair[2]), r.Version); rule != "" {
			return r.Errorf(term.at, "the tag of %s has %.40s:%.40q, %s", term.Name, pair[1], pair[2], rule)
		}
	}
	if term.Default != "" {
		t := terms.NewReader([]terms.Term{term.Term}, nil)
		if term.read(t); t.Err != nil && (term.role == "" || !t.IsTimes(term.Name)) {
			return r.Errorf(term.at, "the default: %w", t.Err)
		}
	}
	for _, other := range r.terms {
		if other.Name == term.Name {
			return r.Errorf(term.at, "two fields give the term %s, must be one", term.Name)
		}
		if r.Version == 1 && other.role != "" && term.role != "" {
			return r.Errorf(term.at, "%s and %s both give the dates, must be one; version 2 of the format takes several", other.Name, term.Name)
		}
		if other.isRight() && term.isRight() {
			return r.Errorf(term.at, "%s and %s both give the dates of a right, must be one", other.Name, term.Name)
		}
	}
	r.terms = append(r.terms, term)
	return nil
}

// apply notes one pair of a tag, or returns the rule that it breaks.
func (term *termField) apply(key, value string, version int) (rule string) {
	switch key {
	case "default":
		if term.Default = value; value == "" {
			return "must have a value; that of an empty list is " + terms.None
		}
	case "min", "max":
		x, err := strconv.ParseFloat(value, 64)
		if err != nil || math.IsNaN(x) || term.kind == reflect.Bool || term.kind == reflect.String {
			return "must be a number, on a term that is a number or a list"
		}
		if key == "min" {
			term.least = x
		} else {
			term.most = x
		}
	case "oneof":
		if term.choices = strings.Fields(strings.ReplaceAll(value, ",", " ")); term.kind != reflect.String || len(term.choices) == 0 {
			return "must list words, on a term that is a string"
		}
	case "role":
		term.role = value
		if known := value == observing || version > 1 && term.isRight(); !known || term.kind != reflect.Int && term.kind != reflect.Slice {
			return `must be role:"dates", on an int or a []float64; version 2 of the format also has "holder" and "issuer"`
		}
	default:
		return "must have the key default, min, max, oneof or role"
	}
	return ""
}

func (r *declarationReader) checkDates() error {
	switch i := slices.IndexFunc(r.terms, func(t termField) bool { return t.role == observing }); {
	case i < 0 && r.methods.observes:
		return r.Errorf(r.method(r.typ, "Observe").Pos(), `Observe has no dates: an int or []float64 term must have the tag role:"dates"`)
	case i >= 0 && !r.methods.observes:
		return r.Errorf(r.terms[i].at, "%s gives dates, but %s has no method Observe", r.terms[i].Name, r.typ.Name())
	}
	return nil
}
