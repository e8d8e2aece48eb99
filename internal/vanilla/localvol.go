package vanilla

import (
	"context"
	"reflect"

	"github.com/pathwise/pathwise/internal/dupire"
	"github.com/pathwise/pathwise/sim"
)

// LocalVolOf returns the local volatility of a model that has one. A [sim.SLV] has the
// same European prices only as far as its leverage is right, so that is no method of its own.
func LocalVolOf(model sim.Model) (local sim.LocalVol, ok bool) {
	value := reflect.Indirect(reflect.ValueOf(model))
	if !value.IsValid() {
		return local, false
	}
	switch m := value.Interface().(type) {
	case sim.LocalVol:
		return m, true
	case sim.SLV:
		return sim.LocalVol{Shift: m.Shift, Surface: m.Surface}, true
	}
	return local, false
}

// SurfaceOf returns a model's surface, whose nodes it shares.
func SurfaceOf(local sim.LocalVol) dupire.Surface {
	surface := make(dupire.Surface, len(local.Surface))
	for j, smile := range local.Surface {
		surface[j] = dupire.Smile(smile)
	}
	return surface
}

// byDupire has no Rough, because a surface is not fitted as parameters are.
func byDupire() Method {
	return Method{
		Name: Exact, Kind: Equation, Device: oneThread, Noise: 1e-8, Accuracy: dupire.Accuracy, applies: is[sim.LocalVol],
		Price: func(ctx context.Context, model sim.Model, s Smile) ([]float64, []string, error) {
			local, _ := LocalVolOf(model)
			surface := SurfaceOf(local)
			if err := surface.Check(); err != nil {
				return nil, nil, err
			}
			return surface.Prices(ctx, local.Shift, s.Maturity, s.Strikes)
		},
	}
}

// IsSLV reports whether a model is a [sim.SLV], or points to one.
func IsSLV(model sim.Model) bool {
	_, value := model.(sim.SLV)
	_, pointer := model.(*sim.SLV)
	return value || pointer
}
