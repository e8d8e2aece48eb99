package front

import (
	"encoding/binary"
	"fmt"
	"go/constant"
	"math"
	"reflect"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// The values of the struct tag "kernel".
const (
	TagLane   = "lane"   // the floats in this field are inputs of each lane
	TagShared = "shared" // but those in this field, within such a one, are not
	TagArray  = "array"  // this []float64 is an array in each lane's memory
	TagAlike  = "alike"  // the elements of this slice have many floats in common with its first
	TagTable  = "table"  // this []float64 is bulk data, which only Gather reads
)

const maxBindDepth = 64

// Shape is a kernel's value split into what its program depends on and what it takes as input.
type Shape struct {
	Key        []byte // equal for kernels that have the same program
	Parameters []float64
	Tables     tables
	Same       map[int]int // for some parameters, an earlier one of the same value

	pointers []uintptr
	alike    []byte // the end of Key, which says what Same holds
}

// ShapeOf splits a kernel. Its floats are inputs; its types, lengths, ints,
// bools and strings are compiled in.
func ShapeOf(kernel reflect.Value) (*Shape, error) {
	s := &Shape{Key: make([]byte, 0, 256), Parameters: make([]float64, 0, 64)}
	s.addType(kernel.Type())
	err := s.add(kernel, false, 0)
	s.Key = append(s.Key, s.alike...)
	return s, err
}

// Form is equal for kernels that have the same program but for Same.
func (s *Shape) Form() string { return string(s.Key[:len(s.Key)-len(s.alike)]) }

func (s *Shape) addInt(i int64) { s.Key = binary.AppendVarint(s.Key, i) }

// addType identifies a type by the address of its descriptor, which never moves.
func (s *Shape) addType(t reflect.Type) { s.addInt(int64(reflect.ValueOf(t).Pointer())) }

// add walks v in the same order as tracer.bound.
func (s *Shape) add(v reflect.Value, perLane bool, depth int) error {
	if depth > maxBindDepth {
		return fmt.Errorf("the kernel's value is nested more than %d deep", maxBindDepth)
	}
	if object, ok := objectOf(v); ok {
		return s.addObject(unpack(object), perLane, depth)
	}
	switch v.Kind() {
	case reflect.Float64:
		if !perLane {
			s.Parameters = append(s.Parameters, v.Float())
		}
	case reflect.Complex128:
		if !perLane {
			s.Parameters = append(s.Parameters, real(v.Complex()), imag(v.Complex()))
		}
	case reflect.Int:
		s.addInt(v.Int())
	case reflect.Bool:
		s.Key = append(s.Key, byte(ir.Mask[uint32](v.Bool())))
	case reflect.String:
		s.addInt(int64(v.Len()))
		s.Key = append(s.Key, v.String()...)
	case reflect.Pointer, reflect.Interface:
		return s.addTarget(v, perLane, depth)
	case reflect.Array, reflect.Slice:
		if err := s.addLength(v); err != nil {
			return err
		}
		for i := range v.Len() {
			if err := s.add(v.Index(i), perLane, depth+1); err != nil {
				return err
			}
		}
	case reflect.Struct:
		return s.addFields(v, perLane, depth)
	}
	return nil
}

func (s *Shape) addLength(v reflect.Value) error {
	if v.Len() > MaxLength {
		return fmt.Errorf("the kernel holds a %v of length %d, the limit is %d", v.Type(), v.Len(), MaxLength)
	}
	s.addInt(int64(v.Len()))
	return nil
}

func (s *Shape) addTarget(v reflect.Value, perLane bool, depth int) error {
	if v.IsNil() {
		s.addInt(0)
		return nil
	}
	if v.Kind() == reflect.Pointer && v.Type().Elem().Size() > 0 {
		if slices.Contains(s.pointers, v.Pointer()) {
			return fmt.Errorf("the kernel holds two pointers to one %v, must hold at most one", v.Type().Elem())
		}
		s.pointers = append(s.pointers, v.Pointer())
	}
	s.addType(v.Elem().Type())
	return s.add(v.Elem(), perLane, depth+1)
}

func (s *Shape) addFields(v reflect.Value, perLane bool, depth int) (err error) {
	tags := tagsOf(v.Type())
	for i := 0; i < len(tags) && err == nil; i++ {
		switch tag := tags[i]; {
		case tag == TagArray && v.Field(i).Type() == reflect.TypeFor[[]float64]():
			err = s.addLength(v.Field(i))
		case tag == TagTable && v.Field(i).Type() == reflect.TypeFor[[]float64]():
			err = s.addTable(v, i)
		case tag == TagAlike && v.Field(i).Kind() == reflect.Slice:
			err = s.addAlike(v.Field(i), perLane, depth+1)
		case tag == "" || tag == TagLane || tag == TagShared:
			err = s.add(v.Field(i), byLane(tag, perLane), depth+1)
		default:
			err = fmt.Errorf("%v.%s has the tag kernel:%q, must have %q, %q, on a slice %q, or on a []float64 %q or %q",
				v.Type(), v.Type().Field(i).Name, tag, TagLane, TagShared, TagAlike, TagArray, TagTable)
		}
	}
	return err
}

// addAlike notes where each element's floats equal those of the first.
func (s *Shape) addAlike(v reflect.Value, perLane bool, depth int) error {
	err := s.addLength(v)
	first, count := len(s.Parameters), 0
	for i := 0; i < v.Len() && err == nil; i++ {
		begin := len(s.Parameters)
		if err = s.add(v.Index(i), perLane, depth+1); i == 0 {
			count = len(s.Parameters) - first
			continue
		}
		for k, x := range s.Parameters[begin:min(len(s.Parameters), begin+count)] {
			equal := math.Float64bits(x) == math.Float64bits(s.Parameters[first+k])
			if s.alike = append(s.alike, byte(ir.Mask[uint32](equal))); equal {
				if s.Same == nil {
					s.Same = map[int]int{}
				}
				s.Same[begin+k] = first + k
			}
		}
	}
	return err
}

// knownTags holds what tagsOf has found, which reflection is slow to find again.
var knownTags sync.Map

// tagsOf returns the tag "kernel" of each field of a struct.
func tagsOf(t reflect.Type) []string {
	if tags, ok := knownTags.Load(t); ok {
		return tags.([]string)
	}
	tags := make([]string, t.NumField())
	for i := range tags {
		tags[i] = t.Field(i).Tag.Get("kernel")
	}
	knownTags.Store(t, tags)
	return tags
}

// byLane reports whether a field's floats differ by lane, given whether those of its struct do.
func byLane(tag string, outer bool) bool { return tag == TagLane || outer && tag != TagShared }

// bound returns the symbolic twin of v, which ShapeOf has accepted.
func (t *tracer) bound(v reflect.Value, perLane bool) *cell {
	if object, ok := objectOf(v); ok {
		return t.boundObject(unpack(object), perLane)
	}
	of := t.fromReflect(v.Type())
	result := value{typ: of}
	input := func() ir.Ref {
		op, count := ir.Parameter, &t.program.Parameters
		if perLane {
			op, count = ir.Input, &t.program.Inputs
		}
		*count++
		return t.Leaf(op, ir.F64, uint64(*count-1))
	}
	switch of.kind {
	case floatKind:
		result.re = input()
	case complexKind:
		result.re, result.im = input(), input()
	case intKind:
		result.re = t.Float(float64(v.Int()))
	case boolKind:
		result.re = t.Bool(v.Bool())
	case stringKind:
		result.constant = constant.MakeString(v.String())
	case pointerKind:
		if !v.IsNil() {
			result.cells = []*cell{t.bound(v.Elem(), perLane)}
		}
	case interfaceKind:
		if !v.IsNil() {
			result = t.bound(v.Elem(), perLane).v
		}
	case arrayKind, sliceKind:
		for i := range v.Len() {
			result.cells = append(result.cells, t.bound(v.Index(i), perLane))
		}
	case structKind:
		for i := range v.NumField() {
			result.cells = append(result.cells, t.boundField(v, i, perLane))
		}
	}
	return t.newCell(nil, of, result)
}

func (t *tracer) boundField(v reflect.Value, i int, perLane bool) *cell {
	tag := tagsOf(v.Type())[i]
	if tag == TagTable {
		return t.boundTable(v.Field(i))
	}
	if tag != TagArray {
		return t.bound(v.Field(i), byLane(tag, perLane))
	}
	t.program.Arrays = append(t.program.Arrays, v.Field(i).Len())
	return t.newCell(nil, t.fromReflect(v.Field(i).Type()), value{typ: memoryType, memory: len(t.program.Arrays) - 1})
}
