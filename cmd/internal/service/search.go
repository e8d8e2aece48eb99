package service

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	genetic           = "ga"
	adaptiveAnnealing = "asa"
	annealing         = "sa"
	leastSquares      = "lsq"
)

// Search is the part of a request that says what a fit minimises, where and how.
type Search struct {
	Optimizer string
	Objective calib.Objective
	Method    pricer.Method
	Feller    bool
	Penalty   *float64
	Holdout   float64 // 0 for none

	population, generations int
	noPolish                bool
	weights                 calib.Weights
	start, fix              map[string]sim.Piecewise
	bounds                  map[string][2]float64
	pieces, paths           int
	scheme                  sim.Scheme // a price lends its own
	warm                    string

	names               []string // of its keys
	methodKey, pathsKey string
	files               *request.Files
}

// declare takes a prefix for the method and the paths of the fit, since a price has its own.
func (s *Search) declare(ks *request.Keys, prefix string, parameters func() []string) {
	s.methodKey, s.pathsKey, s.files = prefix+"method", prefix+"paths", &ks.Files
	s.names = ks.DeclaredBy(func() { s.declareEach(ks, parameters) })
}

func (s *Search) declareEach(ks *request.Keys, names func() []string) {
	s.Optimizer, s.Objective = genetic, calib.Vol
	request.ChoiceKey(ks, &s.Optimizer, "optimizer", []string{genetic, adaptiveAnnealing, annealing, leastSquares},
		"genetic, adaptive or plain annealing, or least squares alone")
	request.WholeKey(ks, &s.population, "population", limit.MinPopulation, limit.Population, "candidates in a generation (default chosen by the optimizer)")
	request.WholeKey(ks, &s.generations, "generations", 1, limit.Generations, "at most; a stalled search ends sooner")
	ks.Bool(&s.noPolish, "no-polish", "leave out the closing least squares")
	request.ChoiceKey(ks, &s.Objective, "objective", []calib.Objective{calib.Vol, calib.Price, calib.Relative}, "the error that is squared")
	request.ChoiceKey(ks, &s.weights, "weights",
		[]calib.Weights{calib.Liquid, calib.Equal, calib.Vega, calib.SpreadSqrt, calib.Spread, calib.Spread2, calib.Spread4},
		"of the squares, by default liquid for prices and equal for volatilities")
	request.PairsKey(ks, &s.start, "start", request.Pieces, names, "a guess at some parameters, such as kappa=2,rho=-0.7")
	request.PairsKey(ks, &s.fix, "fix", request.Pieces, names, "parameters to hold at a value")
	request.PairsKey(ks, &s.bounds, "bounds", request.Bounds, names, "where to search, such as kappa=0:50")
	ks.Bool(&s.Feller, "feller", "keep 2 kappa theta >= xi^2")
	request.ChoiceKey(ks, &s.Method, s.methodKey, fitMethods(), "what prices the candidates of the fit, by default exact, or mc for a model without a formula")
	request.WholeKey(ks, &s.paths, s.pathsKey, limit.MinFitPaths, limit.FitPaths, "to each maturity in a fit by mc (default 8192); its errors come from 16 times as many")
	request.WholeKey(ks, &s.pieces, "pieces", 1, limit.Pieces, "of a time-dependent model (default one a maturity, up to 8)")
	ks.File(&s.warm, "warm", "a saved fit to start from")
	ks.Number(&s.Penalty, "penalty", "on moving from the start, or from the day before")
	ks.Add(request.Key{Name: "holdout", Kind: request.Number, Parse: s.setHoldout, Help: "the share of the quotes to keep out of the fit and test it on"})
}

func (s *Search) setHoldout(text string) (err error) {
	if s.Holdout, err = request.ParseNumber(text); err != nil || s.Holdout < 0 || s.Holdout >= 1 {
		return errors.New("must be at least 0 and below 1: 0.2 is a fifth")
	}
	return nil
}

// ignored returns a warning for each key that was given and has no effect.
func (s *Search) ignored(ks *request.Keys, models ...sim.Model) (warnings []string) {
	if ks.Has("optimizer") && s.Optimizer != leastSquares && slices.ContainsFunc(models, isLocalVol) {
		warnings = append(warnings, "--optimizer is ignored by local-vol: least squares alone fits a surface")
	}
	if s.Optimizer == leastSquares {
		for _, key := range ks.Given("population", "generations", "no-polish") {
			warnings = append(warnings, fmt.Sprintf("--%s is ignored by --optimizer %s", key, leastSquares))
		}
	}
	return warnings
}

// lacksStart reports a penalty on the distance from a start that there is not.
func lacksStart(o calib.Options) bool { return o.Penalty > 0 && len(o.Start) == 0 }

// fitMethods returns simulation, the exact pricer and the approximations to it.
func fitMethods() []pricer.Method {
	others := []pricer.Method{pricer.COS, pricer.Quadrature, pricer.FFT, pricer.FFTOTM}
	return slices.DeleteFunc(methodNames(), func(m pricer.Method) bool { return slices.Contains(others, m) })
}

func (s *Search) with(o calib.Options) calib.Optimizer {
	switch s.Optimizer {
	case leastSquares:
		return calib.LeastSquares{Options: o}
	case annealing, adaptiveAnnealing:
		return calib.Annealing{Options: o, Adaptive: s.Optimizer == adaptiveAnnealing, Population: s.population, Generations: s.generations, NoPolish: s.noPolish}
	}
	return calib.Genetic{Options: o, Population: s.population, Generations: s.generations, NoPolish: s.noPolish}
}

// follows reports whether each day starts from the day before.
func (s *Search) follows() bool { return s.warm != "" || s.Penalty != nil }
