package service

import (
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// samplingKeys are those on which the library may refuse a simulation.
var samplingKeys = []string{"steps", "paths", "scheme", "sampler", "tolerance"}

// declareSampling adds the keys that say how a price is simulated.
func declareSampling(ks *request.Keys, mc *pricer.MonteCarlo) {
	request.WholeKey(ks, &mc.Paths, "paths", 2, limit.Paths, "to simulate (default 262144); with --tolerance, the most")
	declareKernelShape(ks, mc)
	ks.Add(request.Key{
		Name: "tolerance", Kind: request.NumberOrPercent,
		Help: "the standard error wanted, in price units or as a percentage of the price, such as 0.1%; it chooses the paths, steps, sampler and controls",
		Parse: func(text string) error {
			t, err := request.ParseTolerance(text)
			mc.Tolerance, mc.RelativeTolerance = t.Absolute, t.Relative
			return err
		},
	})
	ks.Bool(&mc.Control, "control", "use control variates (default with --tolerance, unless --control=false)")
	ks.Bool(&mc.UpperBound, "upper-bound", "also give the dual bound of early exercise, which shows what the simulated policy may lose")
	ks.Bool(&mc.Greeks, "greeks", "also give delta, gamma, theta, rate and the sensitivity to each parameter")
}

// declareKernelShape adds the keys of a simulation that change its kernel's source.
func declareKernelShape(ks *request.Keys, mc *pricer.MonteCarlo) {
	declareSteps(ks, mc, "the model")
	request.ChoiceKey(ks, &mc.Sampler, "sampler", []pricer.Sampler{pricer.Philox, pricer.Sobol}, "the random numbers, by default philox")
	ks.Bool(&mc.Antithetic, "antithetic", "pair each path with its mirror image")
}

func declareSteps(ks *request.Keys, mc *pricer.MonteCarlo, chosenFrom string) {
	request.WholeKey(ks, &mc.Steps, "steps", 1, sim.MaxSteps, "over the whole life (default chosen from "+chosenFrom+")")
	request.ChoiceKey(ks, &mc.Scheme, "scheme", SchemeNames(), "the time step, by default the model's best")
}

func hasTolerance(mc pricer.MonteCarlo) bool { return mc.Tolerance > 0 || mc.RelativeTolerance > 0 }
