package script

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"path"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// importer holds the packages that a script may import, with only what the compiler has of them.
type importer []*types.Package

func (known importer) Import(path string) (*types.Package, error) {
	var paths []string
	for _, p := range known {
		if paths = append(paths, p.Path()); p.Path() == path {
			return p, nil
		}
	}
	return nil, fmt.Errorf("the import is %.80q, must be one of %s", path, strings.Join(paths, ", "))
}

// MathConstants are those of package math that a formula may use.
var MathConstants = map[string]float64{
	"E": math.E, "Pi": math.Pi, "Phi": math.Phi, "Sqrt2": math.Sqrt2, "SqrtE": math.SqrtE,
	"SqrtPi": math.SqrtPi, "Ln2": math.Ln2, "Log2E": math.Log2E, "Ln10": math.Ln10, "Log10E": math.Log10E,
	"MaxFloat64": math.MaxFloat64, "SmallestNonzeroFloat64": math.SmallestNonzeroFloat64,
}

var mathPackage = sync.OnceValue(func() *types.Package {
	p := newPackage("math")
	for name, x := range MathConstants {
		p.Scope().Insert(types.NewConst(token.NoPos, p, name, types.Typ[types.UntypedFloat], constant.MakeFloat64(x)))
	}
	declare[func(float64) float64](p, "Abs Acos Asin Atan Ceil Cos Cosh Erf Erfc Exp Expm1 Floor Log Log10 Log1p Log2 Round Sin Sinh Sqrt Tan Tanh Trunc")
	declare[func(x, y float64) float64](p, "Atan2 Copysign Hypot Max Min Pow")
	declare[func(x, y, z float64) float64](p, "FMA")
	declare[func(float64) bool](p, "IsNaN Signbit")
	declare[func(float64, int) bool](p, "IsInf")
	declare[func(int) float64](p, "Inf")
	declare[func() float64](p, "NaN")
	declare[func(float64) (sin, cos float64)](p, "Sincos")
	return p
})

var cmplxPackage = sync.OnceValue(func() *types.Package {
	p := newPackage("math/cmplx")
	declare[func(complex128) complex128](p, "Conj Exp Log Sqrt")
	declare[func(complex128) float64](p, "Abs Phase")
	declare[func(complex128) bool](p, "IsInf IsNaN")
	declare[func(x, y complex128) complex128](p, "Pow")
	declare[func(r, angle float64) complex128](p, "Rect")
	return p
})

// Library describes structs of one package. Their fields have basic types or are slices of earlier structs, and any other
// is hidden. In a library that may grow, a struct also has a field that rules out literals without names.
func Library(grows bool, structs ...reflect.Type) *types.Package {
	p := newPackage(structs[0].PkgPath())
	for _, s := range structs {
		var fields []*types.Var
		for f := range s.Fields() {
			switch t := f.Type; {
			case t.Kind() == reflect.Slice && slices.Contains(structs, t.Elem()):
				fields = append(fields, types.NewField(token.NoPos, p, f.Name, types.NewSlice(p.Scope().Lookup(t.Elem().Name()).Type()), false))
			case t.Kind() != reflect.Struct:
				fields = append(fields, types.NewField(token.NoPos, p, f.Name, basic(t), false))
			}
		}
		if grows {
			fields = append(fields, types.NewField(token.NoPos, p, "_", types.NewStruct(nil, nil), false))
		}
		named := types.NewNamed(types.NewTypeName(token.NoPos, p, s.Name(), nil), types.NewStruct(fields, nil), nil)
		for m := range s.Methods() {
			named.AddMethod(types.NewFunc(token.NoPos, p, m.Name, signature(types.NewParam(token.NoPos, p, "", named), m.Type)))
		}
		p.Scope().Insert(named.Obj())
	}
	return p
}

// Declare adds to a library a function of type F, whose parameters have basic types or are slices of them.
func Declare[F any](library *types.Package, name string, _ F) { declare[F](library, name) }

// PackageName returns the name that Go's convention gives the package at an import path.
func PackageName(importPath string) string {
	if bare := strings.TrimRight(importPath, "0123456789"); bare != importPath && strings.HasSuffix(bare, "/v") {
		importPath = strings.TrimSuffix(bare, "/v")
	}
	return path.Base(importPath)
}

func newPackage(importPath string) *types.Package {
	p := types.NewPackage(importPath, PackageName(importPath))
	p.MarkComplete()
	return p
}

// declare adds functions of type F.
func declare[F any](p *types.Package, names string) {
	of := signature(nil, reflect.TypeFor[F]())
	for name := range strings.FieldsSeq(names) {
		p.Scope().Insert(types.NewFunc(token.NoPos, p, name, of))
	}
}

// signature describes f, whose first parameter is the receiver if there is one.
func signature(receiver *types.Var, f reflect.Type) *types.Signature {
	var in, out []*types.Var
	for i := range f.NumIn() {
		if i > 0 || receiver == nil {
			in = append(in, types.NewParam(token.NoPos, nil, "", basic(f.In(i))))
		}
	}
	for result := range f.Outs() {
		out = append(out, types.NewParam(token.NoPos, nil, "", basic(result)))
	}
	return types.NewSignatureType(receiver, nil, nil, types.NewTuple(in...), types.NewTuple(out...), false)
}

func basic(t reflect.Type) types.Type {
	if t.Kind() == reflect.Slice {
		return types.NewSlice(basic(t.Elem()))
	}
	return types.Universe.Lookup(t.Kind().String()).Type()
}
