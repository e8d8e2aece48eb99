package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/calib"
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

// searchFlags say what is minimised, where and how.
type searchFlags struct {
	optimizer               string
	population, generations int
	noPolish                bool

	objective  calib.Objective
	weights    calib.Weights
	start, fix map[string]sim.Piecewise
	bounds     map[string][2]float64
	feller     bool
	method     pricer.Method
	pieces     int
	warm       string
	penalty    *float64
	holdout    float64 // 0 for none

	names []string // of the flags
}

// declare takes the name of the flag for the method of the fit, since price has a --method of its own.
func (s *searchFlags) declare(f flagSet, methodFlag string, names func() []string) {
	s.names = f.declaredBy(func() { s.declareEach(f, methodFlag, names) })
}

func (s *searchFlags) declareEach(f flagSet, methodFlag string, names func() []string) {
	s.optimizer, s.objective, s.method = genetic, calib.Vol, pricer.Exact
	choiceFlag(f, &s.optimizer, "optimizer", []string{genetic, adaptiveAnnealing, annealing, leastSquares},
		"genetic, adaptive or plain annealing, or least squares alone")
	wholeFlag(f, &s.population, "population", limit.MinPopulation, limit.Population, "candidates in a generation (default chosen by the optimizer)")
	wholeFlag(f, &s.generations, "generations", 1, limit.Generations, "at most; a stalled search ends sooner")
	f.cmd.Flags().BoolVar(&s.noPolish, "no-polish", false, "leave out the closing least squares")
	choiceFlag(f, &s.objective, "objective", []calib.Objective{calib.Vol, calib.Price, calib.Relative}, "the error that is squared")
	choiceFlag(f, &s.weights, "weights",
		[]calib.Weights{calib.Liquid, calib.Equal, calib.Vega, calib.SpreadSqrt, calib.Spread, calib.Spread2, calib.Spread4},
		"of the squares, by default liquid for prices and equal for volatilities")
	pairsFlag(f, &s.start, "start", parsePieces, names, "a guess at some parameters, such as kappa=2,rho=-0.7")
	pairsFlag(f, &s.fix, "fix", parsePieces, names, "parameters to hold at a value")
	pairsFlag(f, &s.bounds, "bounds", parseBounds, names, "where to search, such as kappa=0:50")
	f.cmd.Flags().BoolVar(&s.feller, "feller", false, "keep 2 kappa theta >= xi^2")
	choiceFlag(f, &s.method, methodFlag, fitMethods(), "what prices the candidates of the fit")
	wholeFlag(f, &s.pieces, "pieces", 1, limit.Pieces, "of a time-dependent model (default one a maturity, up to 8)")
	f.file(&s.warm, "warm", "a saved fit to start from")
	f.number(&s.penalty, "penalty", "on moving from the start, or from the day before")
	f.add("holdout", setter{kind: "X", set: s.setHoldout}, "the share of the quotes to keep out of the fit and test it on")
}

func (s *searchFlags) setHoldout(text string) (err error) {
	if s.holdout, err = parseNumber(text); err != nil || s.holdout < 0 || s.holdout >= 1 {
		return errors.New("must be at least 0 and below 1: 0.2 is a fifth")
	}
	return nil
}

// ignored returns a warning for each flag that was given and has no effect.
func (s *searchFlags) ignored(f flagSet) (warnings []string) {
	if s.optimizer == leastSquares {
		for _, flag := range f.given("population", "generations", "no-polish") {
			warnings = append(warnings, fmt.Sprintf("--%s is ignored by --optimizer %s", flag, leastSquares))
		}
	}
	return warnings
}

// lacksStart reports a penalty on the distance from a start that there is not.
func lacksStart(o calib.Options) bool { return o.Penalty > 0 && len(o.Start) == 0 }

// fitMethods returns the exact pricer and the approximations to it.
func fitMethods() []pricer.Method {
	others := []pricer.Method{pricer.Simulation, pricer.COS, pricer.Quadrature, pricer.FFT, pricer.FFTOTM}
	return slices.DeleteFunc(methodNames(), func(m pricer.Method) bool { return slices.Contains(others, m) })
}

func parseBounds(text string) (bounds [2]float64, err error) {
	lower, upper, _ := strings.Cut(text, ":")
	lo, loErr := parseNumber(lower)
	hi, hiErr := parseNumber(upper)
	switch {
	case loErr != nil || hiErr != nil:
		return bounds, errors.New("must be two finite numbers, as in 0:50")
	case lo > hi:
		return bounds, errors.New("must have its lower end first")
	}
	return [2]float64{lo, hi}, nil
}

func (s *searchFlags) with(o calib.Options) calib.Optimizer {
	switch s.optimizer {
	case leastSquares:
		return calib.LeastSquares{Options: o}
	case annealing, adaptiveAnnealing:
		return calib.Annealing{Options: o, Adaptive: s.optimizer == adaptiveAnnealing, Population: s.population, Generations: s.generations, NoPolish: s.noPolish}
	}
	return calib.Genetic{Options: o, Population: s.population, Generations: s.generations, NoPolish: s.noPolish}
}

// follows reports whether each day starts from the day before.
func (s *searchFlags) follows() bool { return s.warm != "" || s.penalty != nil }

// options returns those of each model's first fit. A flag applies to the models
// that can take it, and is a wrong call if none can.
func (s *searchFlags) options(models []sim.Model) ([]calib.Options, error) {
	err := cmp.Or(checkParameters("start", s.start, models), checkParameters("fix", s.fix, models), checkParameters("bounds", s.bounds, models))
	if err != nil {
		return nil, usage(err)
	}
	all := make([]calib.Options, len(models))
	for i, m := range models {
		all[i] = calib.Options{Objective: s.objective, Weights: s.weights, Start: ofModel(s.start, m), Fix: ofModel(s.fix, m), Bounds: ofModel(s.bounds, m)}
	}
	for _, set := range []func(*calib.Options){
		func(o *calib.Options) { o.Feller = s.feller },
		func(o *calib.Options) { o.Method = s.method },
		func(o *calib.Options) { o.Pieces = s.pieces },
	} {
		if err := setWherePossible(all, models, set); err != nil {
			return nil, usage(err)
		}
	}
	if err := s.startWarm(all, models); err != nil {
		return nil, err
	}
	for i, m := range models {
		if s.penalty != nil {
			all[i].Penalty = *s.penalty
		}
		if err := all[i].Validate(m); err != nil {
			return nil, usage(err)
		}
	}
	return all, nil
}

func setWherePossible(all []calib.Options, models []sim.Model, set func(*calib.Options)) error {
	var alone calib.Options
	set(&alone)
	var refusals []error
	for i, m := range models {
		if err := alone.Validate(m); err != nil {
			refusals = append(refusals, err)
		} else {
			set(&all[i])
		}
	}
	if len(refusals) == len(models) {
		return refusals[0]
	}
	return nil
}

// startWarm starts the saved fit's model from it, under what --start gives.
func (s *searchFlags) startWarm(all []calib.Options, models []sim.Model) error {
	switch s.warm {
	case "":
		return nil
	case standardInput:
		return usagef("--warm is %s, must be a file", standardInput)
	}
	fit, err := calib.Load(s.warm)
	if err != nil {
		return err
	}
	name := fit.Model.Info().Name
	i := slices.IndexFunc(models, func(m sim.Model) bool { return m.Info().Name == name })
	if i < 0 {
		return usagef("--warm %s is a fit of %s, which --model does not name", s.warm, name)
	}
	given := all[i].Start
	all[i] = startingFrom(all[i], fit.Model)
	maps.Copy(all[i].Start, given)
	return nil
}

// startingFrom starts a search at an earlier fit, moved inside the bounds.
func startingFrom(o calib.Options, earlier sim.Model) calib.Options {
	o.Start = sim.ParamsOf(earlier)
	for name, b := range o.Bounds {
		pieces := slices.Clone(o.Start[name])
		for i, x := range pieces {
			pieces[i] = min(max(x, b[0]), b[1])
		}
		o.Start[name] = pieces
	}
	return o
}

// namesOf returns the parameters that some of the models have, each once.
func namesOf(models []sim.Model) (names []string) {
	for _, m := range models {
		for _, name := range m.Info().Names() {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

func checkParameters[V any](flag string, pairs map[string]V, models []sim.Model) error {
	known := namesOf(models)
	for _, name := range slices.Sorted(maps.Keys(pairs)) {
		if !slices.Contains(known, name) {
			return fmt.Errorf("--%s has the unknown parameter %.40q, must be one of %s", flag, name, join(known))
		}
	}
	return nil
}

func ofModel[V any](pairs map[string]V, m sim.Model) map[string]V {
	own := maps.Clone(pairs)
	maps.DeleteFunc(own, func(name string, _ V) bool { return !slices.Contains(m.Info().Names(), name) })
	return own
}
