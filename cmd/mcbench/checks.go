package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/pathwise/pathwise/calib"
)

// dryRun returns what the library finds wrong with a call, which it checks before it looks at the context.
func dryRun(call func(context.Context) error) error {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	if err := call(ended); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// checkParamsOrFit is for a command whose model comes from one of those two flags.
func checkParamsOrFit(f flagSet, fitPath string) error {
	switch sources := f.given("params", "fit"); {
	case len(sources) > 1:
		return errors.New("--params and --fit both give the model; use one")
	case len(sources) == 0:
		return fmt.Errorf("one of --params (with --model) and --fit is required; see %s --help", f.cmd.CommandPath())
	}
	return checkFitPath(fitPath)
}

func checkFitPath(path string) error {
	if path == standardInput {
		return fmt.Errorf("--fit is %s, must be a file", standardInput)
	}
	return nil
}

// warningsOf takes a fit or nil.
func warningsOf(fit *calib.Fit) []string {
	if fit == nil {
		return nil
	}
	return fit.Warnings
}

// loadFit returns nil if there is no path.
func loadFit(path string) (*calib.Fit, error) {
	if path == "" {
		return nil, nil
	}
	fit, err := calib.Load(path)
	return &fit, err
}
