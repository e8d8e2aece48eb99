package service

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/sim"
)

// options returns those of each model's first fit. A key applies to the models
// that can take it, and is a wrong request if none can.
func (s *Search) options(models []sim.Model) ([]calib.Options, error) {
	err := cmp.Or(checkParameters("start", s.start, models), checkParameters("fix", s.fix, models), checkParameters("bounds", s.bounds, models))
	if err != nil {
		return nil, err
	}
	all := make([]calib.Options, len(models))
	for i, m := range models {
		all[i] = calib.Options{Start: ofModel(s.start, m), Fix: ofModel(s.fix, m), Bounds: ofModel(s.bounds, m)}
	}
	err = cmp.Or(
		setWherePossible(all, models, "feller", func(o *calib.Options) { o.Feller = s.Feller }),
		setWherePossible(all, models, s.methodKey, func(o *calib.Options) { o.Method = s.Method }),
		setWherePossible(all, models, "scheme", func(o *calib.Options) { o.Scheme = s.scheme }),
		setWherePossible(all, models, s.pathsKey, func(o *calib.Options) { o.Paths = s.paths }),
		setWherePossible(all, models, "pieces", func(o *calib.Options) { o.Pieces = s.pieces }),
		setWherePossible(all, models, "objective", func(o *calib.Options) { o.Objective = s.Objective }),
		setWherePossible(all, models, "weights", func(o *calib.Options) { o.Weights = s.weights }),
		setWherePossible(all, models, "penalty", func(o *calib.Options) { o.Penalty = *cmp.Or(s.Penalty, new(0.0)) }))
	if err != nil {
		return nil, err
	}
	if err := s.startWarm(all, models); err != nil {
		return nil, err
	}
	for i, m := range models {
		if err := all[i].Validate(m); err != nil {
			return nil, blameOptions(err, all[i], m)
		}
	}
	return all, nil
}

// blameOptions lays the error of a fit's options on the key without which that error is gone.
func blameOptions(err error, o calib.Options, m sim.Model) error {
	isGone := func(leaveOut func(*calib.Options)) bool {
		rest := o
		leaveOut(&rest)
		other := rest.Validate(m)
		return other == nil || other.Error() != err.Error()
	}
	switch owner := m.Info().Name; {
	case isGone(func(o *calib.Options) { o.Start = nil }):
		return blamePair(err, "start", owner, o.Start)
	case isGone(func(o *calib.Options) { o.Fix = nil }):
		return blamePair(err, "fix", owner, o.Fix)
	case isGone(func(o *calib.Options) { o.Bounds = nil }):
		return blamePair(err, "bounds", owner, o.Bounds)
	}
	return blameKey(err, "model", "penalty", "pieces", "objective", "weights")
}

func setWherePossible(all []calib.Options, models []sim.Model, key string, set func(*calib.Options)) error {
	var refusals []error
	for i, m := range models {
		alone := calib.Options{Method: all[i].Method} // the method decides whether there is a scheme
		set(&alone)
		if err := alone.Validate(m); err != nil {
			refusals = append(refusals, err)
		} else {
			set(&all[i])
		}
	}
	if len(refusals) == len(models) {
		return request.Wrong(key, refusals[0])
	}
	return nil
}

// startWarm starts the saved fit's model from it, under what --start gives.
func (s *Search) startWarm(all []calib.Options, models []sim.Model) error {
	fit, err := loadFit(*s.files, "warm", s.warm)
	if fit == nil || err != nil {
		return err
	}
	name := fit.Model.Info().Name
	i := slices.IndexFunc(models, func(m sim.Model) bool { return m.Info().Name == name })
	if i < 0 {
		return request.Errorf("warm", "--warm %s is a fit of %s, which --model does not name", s.warm, name)
	}
	if isLocalVol(fit.Model) {
		return request.Errorf("warm", "--warm %s is a fit of %s, which takes no start: a surface is fitted afresh", s.warm, name)
	}
	given := all[i].Start
	all[i] = startingFrom(all[i], fit.Model)
	maps.Copy(all[i].Start, given)
	return nil
}

// startingFrom starts a search at an earlier fit, moved inside the bounds.
func startingFrom(o calib.Options, earlier sim.Model) calib.Options {
	o.Start = fittedParams(earlier)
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

func checkParameters[V any](key string, pairs map[string]V, models []sim.Model) error {
	known := namesOf(models)
	if name, found := unknownName(pairs, known); found {
		return request.WrongItem(key, name, fmt.Errorf("--%s has the unknown parameter %.40q, must be one of %s", key, name, words.Join(known)))
	}
	return nil
}

func ofModel[V any](pairs map[string]V, m sim.Model) map[string]V {
	own := maps.Clone(pairs)
	maps.DeleteFunc(own, func(name string, _ V) bool { return !slices.Contains(m.Info().Names(), name) })
	return own
}
