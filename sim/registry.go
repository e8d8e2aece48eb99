package sim

import (
	"fmt"
	"slices"
	"strings"
	"sync"
)

// Models returns the zero value of every built-in model, simplest first.
func Models() []Model {
	// A new model needs its own file and a line here. facts.go lists what that file may also state.
	return []Model{
		BlackScholes{},
		Merton{},
		Kou{},
		Heston{},
		Bates{},
		SVJJ{},
		Fractional{},
		TDHeston{},
		RegimeHeston{},
		MSV{},
		CEV{},
		CEVJump{},
		RoughBergomi{},
		LocalVol{},
		SLV{},
	}
}

var modelNames = sync.OnceValue(func() (names []string) {
	for _, m := range Models() {
		names = append(names, m.Info().Name)
	}
	return names
})

// Lookup returns the zero value of the built-in model with the given name.
func Lookup(name string) (Model, error) {
	if i := slices.Index(modelNames(), name); i >= 0 {
		return Models()[i], nil
	}
	return nil, fmt.Errorf("model is %q, must be one of %s", name, strings.Join(modelNames(), ", "))
}

// New returns the built-in model with the given name and parameters, all of
// which must be present and valid.
func New(name string, params Params) (Model, error) {
	m, err := Lookup(name)
	if err != nil {
		return nil, err
	}
	return WithParams(m, params)
}
