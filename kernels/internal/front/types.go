package front

import (
	"fmt"
	"go/ast"
	"go/types"
	"reflect"
)

type kind uint8

const (
	opaqueKind kind = iota // anything that a formula may hold but not use
	untypedKind
	floatKind
	intKind
	boolKind
	complexKind
	stringKind
	structKind
	arrayKind
	sliceKind
	pointerKind
	interfaceKind
	laneKind   // kernels.Lane
	memoryKind // a slice tagged as an array in the lane's memory
	tableKind  // a slice tagged as a table
)

type typ struct {
	kind       kind
	path, name string // of a named type
	fields     []field
	elem       *typ
	length     int
}

type field struct {
	name     string
	typ      *typ
	embedded bool
}

var (
	untypedType   = &typ{kind: untypedKind, name: "untyped constant"}
	floatType     = &typ{kind: floatKind, name: "float64"}
	intType       = &typ{kind: intKind, name: "int"}
	boolType      = &typ{kind: boolKind, name: "bool"}
	complexType   = &typ{kind: complexKind, name: "complex128"}
	stringType    = &typ{kind: stringKind, name: "string"}
	interfaceType = &typ{kind: interfaceKind, name: "interface"}
	laneType      = &typ{kind: laneKind, name: "kernels.Lane"}
	memoryType    = &typ{kind: memoryKind, name: "[]float64"}
	tableType     = &typ{kind: tableKind, name: `[]float64 tagged "table"`}
	floatsType    = &typ{kind: sliceKind, elem: floatType}

	predeclared = map[string]*typ{
		"float64": floatType, "int": intType, "bool": boolType, "complex128": complexType,
		"string": stringType, "any": interfaceType,
	}
)

func (t *typ) String() string {
	switch {
	case t.name != "":
		return t.name
	case t.kind == pointerKind:
		return "*" + t.elem.String()
	case t.kind == sliceKind:
		return "[]" + t.elem.String()
	case t.kind == arrayKind:
		return fmt.Sprintf("[%d]%v", t.length, t.elem)
	}
	return "struct"
}

func (t *typ) isAggregate() bool { return t.kind == structKind || t.kind == arrayKind }

func (t *typ) isScalar() bool { return t.kind >= floatKind && t.kind <= complexKind }

// fits reports whether values of the two types have the same form.
func (t *typ) fits(u *typ) bool {
	if t.kind != u.kind {
		return false
	}
	if t.kind == structKind {
		return t.path == u.path && t.name == u.name && len(t.fields) == len(u.fields)
	}
	return t.length == u.length && (t.elem == nil || t.elem.fits(u.elem))
}

// fromReflect describes the type of a bound value.
func (t *tracer) fromReflect(r reflect.Type) *typ {
	if known, ok := t.reflected[r]; ok {
		return known
	}
	made := &typ{path: r.PkgPath(), name: r.Name()}
	t.reflected[r] = made
	switch r.Kind() {
	case reflect.Float64:
		made.kind = floatKind
	case reflect.Int:
		made.kind = intKind
	case reflect.Bool:
		made.kind = boolKind
	case reflect.Complex128:
		made.kind = complexKind
	case reflect.String:
		made.kind = stringKind
	case reflect.Interface:
		made.kind = interfaceKind
	case reflect.Pointer:
		made.kind, made.elem = pointerKind, t.fromReflect(r.Elem())
	case reflect.Slice:
		made.kind, made.elem = sliceKind, t.fromReflect(r.Elem())
	case reflect.Array:
		made.kind, made.elem, made.length = arrayKind, t.fromReflect(r.Elem()), r.Len()
	case reflect.Struct:
		made.kind = structKind
		for i := range r.NumField() {
			f := r.Field(i)
			made.fields = append(made.fields, field{f.Name, t.fromReflect(f.Type), f.Anonymous})
		}
	default:
		made.name = r.String()
	}
	return made
}

// typeOf returns the type that e spells, or nil if e is not a type.
func (t *tracer) typeOf(e ast.Expr) *typ {
	switch e := e.(type) {
	case *ast.ParenExpr:
		return t.typeOf(e.X)
	case *ast.Ident, *ast.SelectorExpr:
		return t.namedType(e)
	case *ast.StarExpr:
		if elem := t.typeOf(e.X); elem != nil {
			return &typ{kind: pointerKind, elem: elem}
		}
	case *ast.Ellipsis:
		return &typ{kind: sliceKind, elem: t.anyType(e.Elt)}
	case *ast.ArrayType:
		if e.Len == nil {
			return &typ{kind: sliceKind, elem: t.anyType(e.Elt)}
		}
		if _, open := e.Len.(*ast.Ellipsis); open {
			return &typ{kind: arrayKind, elem: t.anyType(e.Elt), length: -1}
		}
		return &typ{kind: arrayKind, elem: t.anyType(e.Elt), length: t.size(e.Len)}
	case *ast.InterfaceType:
		return interfaceType
	case *ast.StructType:
		made := &typ{kind: structKind}
		for _, f := range e.Fields.List {
			fieldType := t.anyType(f.Type)
			if len(f.Names) == 0 {
				named := fieldType
				if named.kind == pointerKind {
					named = named.elem
				}
				made.fields = append(made.fields, field{named.name, fieldType, true})
			}
			for _, name := range f.Names {
				made.fields = append(made.fields, field{name.Name, fieldType, false})
			}
		}
		return made
	}
	return nil
}

// anyType is typeOf for a place where e must be a type, though perhaps an unknown one.
func (t *tracer) anyType(e ast.Expr) *typ {
	if known := t.typeOf(e); known != nil {
		return known
	}
	return &typ{name: types.ExprString(e)}
}

func (t *tracer) namedType(e ast.Expr) *typ {
	path, name, ok := t.globalName(e)
	if !ok {
		return nil
	}
	if path == kernelsPath && name == "Lane" {
		return laneType
	}
	d := t.declared(path, name)
	if d == nil {
		if _, bare := e.(*ast.Ident); bare {
			return predeclared[name]
		}
		return nil
	}
	if d.typ == nil {
		return nil
	}
	if known, ok := t.named[d]; ok {
		return known
	}
	made := &typ{name: name}
	t.named[d] = made
	t.within(e, &frame{file: d.file}, func() { *made = *t.anyType(d.typ.Type) })
	if !d.typ.Assign.IsValid() {
		made.path, made.name = path, name
	}
	return made
}
