// Package sim holds the models: for each its parameters, their bounds, its time
// step and its transform. docs/models.md states their dynamics.
//
// A model describes X = ln(S/F), the log of the spot over its forward, so that
// E e^X = 1 and rates and dividends play no part here. A model is a struct
// whose exported float64 and [Piecewise] fields are its parameters. [Validate],
// [Values] and [WithValues] work on any such struct, also one from another module.
//
// Other modules implement the interfaces here, so none will gain a method. A new
// ability of a model is a new interface, as [JumpDiffusion] is beside [Transform].
package sim

import (
	"fmt"
	"slices"
	"strings"
)

// Model is a struct, or a pointer to one, whose exported float64 and [Piecewise]
// fields are the parameters of a price process. One with Piecewise fields has a
// field of type [Times] too. If its parameters must agree with each other, it
// has a method Check() error, which [Validate] calls last.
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
	Piecewise      bool    // whether its field is a [Piecewise]
}

// Validate reports the first parameter of m that is outside its valid range.
func Validate(m Model) error {
	f, err := fieldsOf(m)
	if err != nil {
		return err
	}
	if err := f.checkPieces(); err != nil {
		return fmt.Errorf("%s: %w", f.info.Name, err)
	}
	return f.checkValues(m)
}

// checkValues takes the model that has these values.
func (f *parameterFields) checkValues(m Model) error {
	for i, p := range f.info.Parameters {
		for _, x := range f.values[i] {
			if !(x >= p.Min && x <= p.Max) {
				return fmt.Errorf("%s: %s is %v, must be in [%v, %v]", f.info.Name, p.Name, x, p.Min, p.Max)
			}
		}
	}
	if checked, ok := m.(interface{ Check() error }); ok {
		if err := checked.Check(); err != nil {
			return fmt.Errorf("%s: %w", f.info.Name, err)
		}
	}
	return nil
}

// Values returns the parameters of m in the order of its Info, with all pieces
// of each, and without its times. It returns nil if m is nil or its fields do
// not match its Info; [Validate] says which.
func Values(m Model) []float64 {
	f, err := fieldsOf(m)
	if err != nil {
		return nil
	}
	values := []float64{}
	for _, pieces := range f.values {
		values = append(values, pieces...)
	}
	return values
}

// Parameters describes each of m's [Values]. Where a parameter has several
// pieces, it comes once for each, as xi[1], xi[2] and so on.
func Parameters(m Model) []Parameter {
	f, _ := fieldsOf(m)
	var parameters []Parameter
	for i, pieces := range f.values {
		for piece := range pieces {
			p := f.info.Parameters[i]
			if len(pieces) > 1 {
				p.Name = fmt.Sprintf("%s[%d]", p.Name, piece+1)
			}
			parameters = append(parameters, p)
		}
	}
	return parameters
}

// WithValues returns a copy of m, of the same type and with the same pieces,
// that has the given [Values]. Their ranges are left to [Validate].
func WithValues(m Model, values []float64) (Model, error) {
	f, err := fieldsOf(m)
	if err != nil {
		return nil, err
	}
	if want := len(slices.Concat(f.values...)); len(values) != want {
		return nil, fmt.Errorf("%s: got %d values, must be %d (%s)", f.info.Name, len(values), want, strings.Join(f.info.Names(), ", "))
	}
	for i, pieces := range f.values {
		f.values[i], values = values[:len(pieces)], values[len(pieces):]
	}
	return f.model(), nil
}
