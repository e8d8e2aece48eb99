// Package sim holds the models: for each its parameters, their bounds, its time
// step and its transform.
//
// A model describes X = ln(S/F), the log of the spot over its forward, so that
// E e^X = 1 and rates and dividends play no part here. A model is a struct
// whose exported float64 fields are its parameters. [Validate], [Values] and
// [WithValues] work on any such struct, also one from another module.
package sim

import (
	"errors"
	"fmt"
	"reflect"
)

// Model is a struct, or a pointer to one, whose exported float64 fields are
// the parameters of a price process.
type Model interface {
	// Info describes the model. It does not depend on the parameters' values.
	Info() Info
}

// Info describes a model.
type Info struct {
	Name       string      // as on the command line, such as "black-scholes"
	Summary    string      // one line
	Parameters []Parameter // in the order of the struct's fields
	Schemes    []Scheme    // of a [Dynamics], the best first
}

// Parameter describes one parameter of a model.
type Parameter struct {
	Name           string  // as on the command line, such as "mu_j"
	Meaning        string  // a short phrase
	Min, Max       float64 // the valid values, both ends included
	FitMin, FitMax float64 // where a calibration searches unless told otherwise
}

// Validate reports the first parameter of m that is outside its valid range.
func Validate(m Model) error {
	_, fields, err := dissect(m)
	if err != nil {
		return err
	}
	info := m.Info()
	for i, p := range info.Parameters {
		if x := fields[i].Float(); !(x >= p.Min && x <= p.Max) {
			return fmt.Errorf("%s: %s is %v, must be in [%v, %v]", info.Name, p.Name, x, p.Min, p.Max)
		}
	}
	return nil
}

// Values returns the parameters of m in the order of its Info. It returns nil
// if m is nil or its fields do not match its Info; [Validate] says which.
func Values(m Model) []float64 {
	_, fields, err := dissect(m)
	if err != nil {
		return nil
	}
	values := make([]float64, len(fields))
	for i, f := range fields {
		values[i] = f.Float()
	}
	return values
}

// WithValues returns a copy of m, of the same type, with the given parameters
// in the order of its Info. Their ranges are left to [Validate].
func WithValues(m Model, values []float64) (Model, error) {
	clone, fields, err := dissect(m)
	if err != nil {
		return nil, err
	}
	if len(values) != len(fields) {
		info := m.Info()
		return nil, fmt.Errorf("%s: got %d values, must be %d (%s)", info.Name, len(values), len(fields), parameterNames(info))
	}
	for i, f := range fields {
		f.SetFloat(values[i])
	}
	if reflect.TypeOf(m).Kind() != reflect.Pointer {
		clone = clone.Elem()
	}
	return clone.Interface().(Model), nil
}

// dissect returns a pointer to a copy of m's struct, and the copy's parameters.
func dissect(m Model) (clone reflect.Value, fields []reflect.Value, err error) {
	v := reflect.Indirect(reflect.ValueOf(m))
	if !v.IsValid() {
		return clone, nil, errors.New("model is nil, must be a model such as sim.Heston")
	}
	if v.Kind() != reflect.Struct {
		return clone, nil, fmt.Errorf("model has type %T, must be a struct or a pointer to one", m)
	}
	clone = reflect.New(v.Type())
	clone.Elem().Set(v)
	fields = floatFields(clone.Elem())
	if info := m.Info(); len(fields) != len(info.Parameters) {
		return clone, nil, fmt.Errorf("%s: %T has %d exported float64 fields, must have one for each of its %d parameters",
			info.Name, m, len(fields), len(info.Parameters))
	}
	return clone, fields, nil
}

// floatFields lists the exported float64 fields of the addressable struct v,
// those of embedded structs included.
func floatFields(v reflect.Value) []reflect.Value {
	fields := make([]reflect.Value, 0, v.NumField())
	for i := range v.NumField() {
		switch f := v.Field(i); {
		case f.Kind() == reflect.Float64 && f.CanSet():
			fields = append(fields, f)
		case f.Kind() == reflect.Struct && v.Type().Field(i).Anonymous:
			fields = append(fields, floatFields(f)...)
		}
	}
	return fields
}
