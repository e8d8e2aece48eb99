package sim

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Params are a model's parameters by name, and its [Times], if it has any, as "times".
type Params map[string]Piecewise

// UnmarshalJSON reads an object of numbers and arrays, and names the one that is neither.
func (p *Params) UnmarshalJSON(data []byte) error {
	var raw map[string]json.RawMessage
	if err := json.Unmarshal(data, &raw); err != nil {
		return errors.New("the parameters must be an object")
	}
	*p = Params{}
	for _, name := range slices.Sorted(maps.Keys(raw)) {
		var pieces Piecewise
		if err := pieces.UnmarshalJSON(raw[name]); err != nil {
			return fmt.Errorf("%.40q is %.40s: %w", name, strings.Join(strings.Fields(string(raw[name])), " "), err)
		}
		(*p)[name] = pieces
	}
	return nil
}

// ParamsOf returns the parameters of m, or nil if [Values] does.
func ParamsOf(m Model) Params {
	f, err := fieldsOf(m)
	if err != nil {
		return nil
	}
	params := Params{}
	for i, p := range f.info.Parameters {
		params[p.Name] = slices.Clone(f.values[i])
	}
	if len(f.times) > 0 {
		params[timesName] = slices.Clone(Piecewise(f.times))
	}
	return params
}

// WithParams returns a model of m's type with the given parameters, all of
// which must be present and valid.
func WithParams(m Model, params Params) (Model, error) {
	f, err := fieldsOf(m)
	if err != nil {
		return nil, err
	}
	name, names := f.info.Name, f.info.Names()
	var unknown []string
	for given := range params {
		if !slices.Contains(names, given) {
			unknown = append(unknown, given)
		}
	}
	if len(unknown) > 0 {
		return nil, fmt.Errorf("%s: unknown parameter %q, must be one of %s", name, slices.Min(unknown), strings.Join(names, ", "))
	}
	var missing []string
	for i, p := range f.info.Parameters {
		if f.values[i] = params[p.Name]; len(f.values[i]) == 0 {
			missing = append(missing, p.Name)
		}
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("%s: no value for %s; the parameters are %s", name, strings.Join(missing, ", "), strings.Join(names, ", "))
	}
	f.times = Times(params[timesName])
	if err := f.checkPieces(); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	m = f.model()
	if err := f.checkValues(m); err != nil {
		return nil, err
	}
	return m, nil
}

// Names returns the names that [Params] may have.
func (info Info) Names() []string {
	names := make([]string, 0, len(info.Parameters)+1)
	for _, p := range info.Parameters {
		names = append(names, p.Name)
	}
	if slices.ContainsFunc(info.Parameters, func(p Parameter) bool { return p.Piecewise }) {
		names = append(names, timesName)
	}
	return names
}
