package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Models returns the zero value of every built-in model, simplest first.
func Models() []Model {
	return []Model{
		BlackScholes{},
		Merton{},
		Heston{},
		Bates{},
	}
}

// Lookup returns the zero value of the built-in model with the given name.
func Lookup(name string) (Model, error) {
	var names []string
	for _, m := range Models() {
		known := m.Info().Name
		if known == name {
			return m, nil
		}
		names = append(names, known)
	}
	return nil, fmt.Errorf("model is %q, must be one of %s", name, strings.Join(names, ", "))
}

// New returns the built-in model with the given name and parameters, all of
// which must be present and valid.
func New(name string, params map[string]float64) (Model, error) {
	m, err := Lookup(name)
	if err != nil {
		return nil, err
	}
	info := m.Info()
	for _, given := range slices.Sorted(maps.Keys(params)) {
		if !slices.ContainsFunc(info.Parameters, func(p Parameter) bool { return p.Name == given }) {
			return nil, fmt.Errorf("%s: unknown parameter %q, must be one of %s", name, given, parameterNames(info))
		}
	}
	var values []float64
	var missing []string
	for _, p := range info.Parameters {
		x, ok := params[p.Name]
		if !ok {
			missing = append(missing, p.Name)
		}
		values = append(values, x)
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("%s: no value for %s; the parameters are %s", name, strings.Join(missing, ", "), parameterNames(info))
	}
	if m, err = WithValues(m, values); err != nil {
		return nil, err
	}
	if err := Validate(m); err != nil {
		return nil, err
	}
	return m, nil
}

func parameterNames(info Info) string {
	names := make([]string, len(info.Parameters))
	for i, p := range info.Parameters {
		names[i] = p.Name
	}
	return strings.Join(names, ", ")
}
