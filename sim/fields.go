package sim

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// parameterFields is a copy of a model, with the struct fields that hold its parameters.
type parameterFields struct {
	info   Info
	values []Piecewise // by parameter; none is empty
	times  Times

	clone      reflect.Value // a pointer
	wasPointer bool
	fields     []reflect.Value // of the clone, by parameter
	timesField reflect.Value   // not valid if there is none
}

func fieldsOf(m Model) (parameterFields, error) {
	v := reflect.Indirect(reflect.ValueOf(m))
	if !v.IsValid() {
		return parameterFields{}, errors.New("model is nil, must be a model such as sim.Heston")
	}
	if v.Kind() != reflect.Struct {
		return parameterFields{}, fmt.Errorf("model has type %T, must be a struct or a pointer to one", m)
	}
	f := parameterFields{info: m.Info(), clone: reflect.New(v.Type()), wasPointer: v.CanAddr()}
	f.clone.Elem().Set(v)
	f.fields, f.values = make([]reflect.Value, 0, len(f.info.Parameters)), make([]Piecewise, 0, len(f.info.Parameters))
	f.collect(f.clone.Elem())
	if len(f.fields) != len(f.info.Parameters) {
		return parameterFields{}, fmt.Errorf("%s: %T has %d exported float64 fields, must have one for each of its %d parameters",
			f.info.Name, m, len(f.fields), len(f.info.Parameters))
	}
	return f, nil
}

// collect reads the exported fields of the addressable struct v, those of embedded structs included.
func (f *parameterFields) collect(v reflect.Value) {
	for i := range v.NumField() {
		switch field := v.Field(i); {
		case field.Kind() == reflect.Struct && v.Type().Field(i).Anonymous:
			f.collect(field)
		case !field.CanSet():
		case field.Kind() == reflect.Float64:
			f.fields, f.values = append(f.fields, field), append(f.values, Piecewise{field.Float()})
		case field.Type() == reflect.TypeFor[Piecewise]():
			pieces := field.Interface().(Piecewise)
			if len(pieces) == 0 {
				pieces = Piecewise{0}
			}
			f.fields, f.values = append(f.fields, field), append(f.values, pieces)
		case field.Type() == reflect.TypeFor[Times]():
			f.timesField, f.times = field, field.Interface().(Times)
		}
	}
}

// model returns a model with these values and times, which it copies.
func (f *parameterFields) model() Model {
	for i, field := range f.fields {
		if field.Kind() == reflect.Float64 {
			field.SetFloat(f.values[i][0])
		} else {
			field.Set(reflect.ValueOf(slices.Clone(f.values[i])))
		}
	}
	if f.timesField.IsValid() {
		f.timesField.Set(reflect.ValueOf(slices.Clone(f.times)))
	}
	if f.wasPointer {
		return f.clone.Interface().(Model)
	}
	return f.clone.Elem().Interface().(Model)
}

func (f *parameterFields) checkPieces() error {
	if err := f.times.check(); err != nil {
		return err
	}
	for i, pieces := range f.values {
		name := f.info.Parameters[i].Name
		switch n := len(pieces); {
		case n == 1:
		case n == 0 || f.fields[i].Kind() == reflect.Float64:
			return fmt.Errorf("%s has %d values, must have one", name, n)
		case n != f.times.Pieces():
			return fmt.Errorf("%s has %d values, so %s must have %d break points, not %d", name, n, timesName, n-1, len(f.times))
		}
	}
	return nil
}
