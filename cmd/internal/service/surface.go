package service

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

// mixingKey is also the name of the parameter that it sets.
const mixingKey = "mixing"

func isLocalVol(model sim.Model) bool {
	_, ok := model.(sim.LocalVol)
	return ok
}

// needsSurface reports whether the model of that name, if there is one, is more than its parameters.
func needsSurface(name string) bool {
	model, _ := sim.Lookup(name)
	_, ok := vanilla.LocalVolOf(model)
	return ok
}

func lacksSurface(name string) error {
	return request.Errorf("model", "%s has a surface that is fitted to quotes, so it needs --fit, or --quotes where the command has that", name)
}

// fittedParams returns the parameters of a model that a fit searches for.
func fittedParams(model sim.Model) sim.Params {
	params := sim.ParamsOf(model)
	if _, ok := vanilla.LocalVolOf(model); ok {
		delete(params, "shift")
		delete(params, mixingKey)
	}
	return params
}

func declareMixing(ks *request.Keys, mixing **float64) {
	ks.Number(mixing, mixingKey, "of slv, which multiplies xi: 0 is local volatility (default 1, or the fit's)")
}

// checkMixing takes the models of a request, and the parameters that it gives them in another way.
func checkMixing(mixing float64, models []sim.Model, given sim.Params) error {
	if !slices.ContainsFunc(models, vanilla.IsSLV) {
		return request.Wrong(mixingKey, errors.New("--mixing belongs to the model slv alone"))
	}
	if _, twice := given[mixingKey]; twice {
		return request.Wrong(mixingKey, errors.New("--mixing is also in a list of parameters; give it once"))
	}
	parameters := sim.SLV{}.Info().Parameters
	if p := parameters[slices.IndexFunc(parameters, func(p sim.Parameter) bool { return p.Name == mixingKey })]; !(mixing >= p.Min && mixing <= p.Max) {
		return request.Errorf(mixingKey, "--mixing is %v, must be in [%v, %v]", mixing, p.Min, p.Max)
	}
	return nil
}

// fixMixing adds a mixing, if there is one, to the parameters that are held.
func (s *Search) fixMixing(mixing *float64, models []sim.Model) error {
	if mixing == nil {
		return nil
	}
	if err := checkMixing(*mixing, models, s.fix); err != nil {
		return err
	}
	fix := sim.Params{mixingKey: {*mixing}}
	maps.Copy(fix, s.fix)
	s.fix = fix
	return nil
}

// loadWithMixing is [loadFit] with a mixing, if there is one, in the place of the fit's.
func loadWithMixing(files request.Files, path string, mixing *float64, params sim.Params) (*calib.Fit, error) {
	fit, err := loadFit(files, "fit", path)
	if err != nil || mixing == nil {
		return fit, err
	}
	var models []sim.Model
	if fit != nil {
		models = append(models, fit.Model)
	}
	if err := checkMixing(*mixing, models, params); err != nil {
		return nil, err
	}
	model := fit.Model.(sim.SLV)
	model.Mixing = *mixing
	fit.Warnings = append(fit.Warnings, gapDoubts(fit, model)...)
	fit.Model = model
	return fit, nil
}

// gapDoubts warns of a model whose leverage has more to do than when the fit's gap was measured.
func gapDoubts(fit *calib.Fit, model sim.Model) []string {
	fitted, _ := fit.Model.(sim.SLV)
	if now, ok := model.(sim.SLV); ok && now.Mixing*now.Xi > fitted.Mixing*fitted.Xi {
		return []string{fmt.Sprintf("mixing times xi is %.3g, above the fit's %.3g, so the simulation may be further from the surface; calibrate again to measure that",
			now.Mixing*now.Xi, fitted.Mixing*fitted.Xi)}
	}
	return nil
}
