package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

// maxTrials take over half an hour.
const maxTrials = 10_000

var precisions = []kernels.Precision{kernels.Double, kernels.Single}

// sweep is the lists of bench's flags. An empty one takes the default.
type sweep struct {
	suite bool // no flag chose a case

	models, products, workloads, precisions, devices []string
	schemes                                          []sim.Scheme
	threads, steps                                   []int
	paths                                            []int64
}

// trial is one combination, and once it has run its result.
type trial struct {
	bench.Case
	workload *bench.Workload // or nil; the case then only names it and its assets' model
	device   string
	threads  int
	meter    bench.Meter // without its device
	native   bool        // the scheme is no kernel, and runs on goroutines in double precision
	result   benchJSON
}

// trials returns the combinations that exist, those of one device and number of threads together.
func (s sweep) trials() ([]trial, error) {
	work, err := s.work()
	if err != nil {
		return nil, err
	}
	if s.suite {
		s.devices = service.PresentDevices()
	}
	total := float64(len(work))
	for _, n := range []int{len(s.devices), len(s.threads), len(s.steps), len(s.paths)} {
		total *= float64(max(n, 1))
	}
	if total > maxTrials {
		return nil, usagef("the lists make %.0f cases, the limit is %d", total, maxTrials)
	}
	all := combine([]trial{{}}, s.devices, func(t *trial, name string) { t.device = name })
	all = combine(all, s.threads, func(t *trial, n int) { t.threads = n })
	all = combine(all, work, func(t *trial, w trial) { t.Case, t.workload, t.meter, t.native = w.Case, w.workload, w.meter, w.native })
	all = combine(all, s.steps, func(t *trial, n int) { t.meter.Steps = n })
	all = combine(all, s.paths, func(t *trial, n int64) { t.meter.Paths = n })
	first := all[0]
	return slices.DeleteFunc(all, func(t trial) bool {
		if t.native {
			return t.device != first.device
		}
		return strings.HasPrefix(strings.ToLower(t.device), "cuda") && t.threads != first.threads
	}), nil
}

// combine returns each trial with each of the values, or as it is if there are none.
func combine[V any](trials []trial, values []V, set func(*trial, V)) (all []trial) {
	if len(values) == 0 {
		return trials
	}
	for _, t := range trials {
		for _, v := range values {
			set(&t, v)
			all = append(all, t)
		}
	}
	return all
}

// work returns the combinations of model, product, scheme and precision that exist.
func (s sweep) work() ([]trial, error) {
	cases, err := s.cases()
	if err != nil {
		return nil, usage(err)
	}
	chosen := slices.DeleteFunc(slices.Clone(precisions), func(p kernels.Precision) bool {
		return !s.suite && !slices.Contains(s.precisions, p.String())
	})
	all := combine([]trial{{}}, cases, func(t *trial, c bench.Case) { t.Case = c })
	if s.workloads != nil {
		all = s.workloadTrials()
	}
	all = combine(all, s.schemes, func(t *trial, scheme sim.Scheme) { t.meter.Scheme = scheme })
	all = combine(all, chosen, func(t *trial, p kernels.Precision) { t.meter.Precision = p })
	var work []trial
	var why error
	for _, t := range all {
		scheme, err := sim.ChooseScheme(t.Model, t.scheme())
		if err != nil {
			why = cmp.Or(why, usage(err))
		} else if t.native = t.Model.(sim.Dynamics).Pace(scheme, 1).Native; t.native && t.meter.Precision == kernels.Single {
			why = cmp.Or(why, usagef("%s: the %s scheme has double precision only", t.Model.Info().Name, scheme))
		} else {
			work = append(work, t)
		}
	}
	if len(work) == 0 {
		return nil, why
	}
	return work, nil
}

func workloadNames() (names []string) {
	for _, w := range bench.Workloads() {
		names = append(names, w.Name)
	}
	return names
}

func (s sweep) workloadTrials() (trials []trial) {
	for _, w := range bench.Workloads() {
		if model := w.Basket.Assets[0].Model; slices.Contains(s.workloads, w.Name) {
			scheme := cmp.Or(w.Settings.Scheme, model.Info().Schemes[0])
			trials = append(trials, trial{Case: bench.Case{Name: w.Name, Model: model}, workload: &w, meter: bench.Meter{Scheme: scheme}})
		}
	}
	return trials
}

func (t trial) scheme() sim.Scheme { return cmp.Or(t.meter.Scheme, sim.Euler) }

func (s sweep) cases() (cases []bench.Case, _ error) {
	if s.suite {
		return bench.Suite(), nil
	}
	if s.models == nil {
		s.models = []string{sim.Heston{}.Info().Name}
	}
	if s.products == nil {
		s.products = []string{service.DefaultProduct}
	}
	for _, name := range s.models {
		model, err := sim.Lookup(name)
		if err != nil {
			return nil, err
		}
		for _, product := range s.products {
			c, err := benchCase(model, product)
			if err != nil {
				return nil, err
			}
			cases = append(cases, c)
		}
	}
	return cases, nil
}

// benchCase returns the standard case of a model with a product, which is as in
// the suite if it is watched daily there, and otherwise its example.
func benchCase(model sim.Model, product string) (c bench.Case, err error) {
	c = bench.Standard(model)
	for _, known := range bench.Suite() {
		if known.Name == "daily "+product {
			known.Model = c.Model
			return known, nil
		}
	}
	c.Name = product
	c.Product, err = service.ExampleProduct(product)
	return c, err
}
