package service

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/sim"
)

// loadFit reads the saved fit that a key names. It returns nil if there is no path.
func loadFit(files request.Files, key, path string) (*calib.Fit, error) {
	switch path {
	case "":
		return nil, nil
	case request.StandardInput:
		return nil, notAFile(key)
	}
	if files.Has(path) {
		fit, err := request.Parsed(files, path, calib.Decode)
		if err != nil {
			return nil, request.Failed(key, fmt.Errorf("%s: %w", path, err))
		}
		fit.Warnings = slices.Clip(fit.Warnings) // a request may add its own
		return &fit, nil
	}
	fit, err := calib.Load(path)
	return &fit, request.Failed(key, err)
}

// checkParamsOrFit is for a request whose model comes from one of those two keys.
func checkParamsOrFit(ks *request.Keys, model string) error {
	if !ks.Has("fit") && needsSurface(model) {
		return lacksSurface(model)
	}
	switch len(ks.Given("params", "fit")) {
	case 0:
		return request.Wrong("params", NoModelError("--params (with --model) and --fit"))
	case 1:
		return nil
	}
	return request.Errorf("fit", "--params and --fit both give the model; use one")
}

// schemeFor returns the scheme that was given, or else that by which the fit was made. It takes a fit or nil.
func schemeFor(fit *calib.Fit, given sim.Scheme) sim.Scheme {
	if given != "" || fit == nil || fit.Simulation == nil {
		return given
	}
	return fit.Simulation.Scheme
}

// warningsOf takes a fit or nil.
func warningsOf(fit *calib.Fit) []string {
	if fit == nil {
		return nil
	}
	return fit.Warnings
}
