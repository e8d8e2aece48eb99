package calib

// What a fit must satisfy to be saved or loaded.

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/pathwise/pathwise/sim"
)

func (f Fit) validate() error {
	if _, err := time.Parse(time.DateOnly, f.Date); f.Date != "" && err != nil {
		return fmt.Errorf("date is %.40q, must be YYYY-MM-DD or empty", f.Date)
	}
	if err := sim.Validate(f.Model); err != nil {
		return err
	}
	err := cmp.Or(
		f.Market.Validate(),
		checkSize("quotes", float64(f.Quotes)),
		checkSize("evaluations", float64(f.Evaluations)),
		checkChoice("method", f.Method, allMethodsOf(f.Model)...),
		f.checkSimulation(),
		f.Errors.validate(""),
		checkChoice("objective", f.Settings.Objective, objectives...),
		checkChoice("weights", f.Settings.Weights, allWeights...),
		checkExpiries(f.expiries),
		f.checkLeverageGap(),
	)
	if f.Approximate != nil {
		err = cmp.Or(err, f.Approximate.validate("approximate "))
	}
	for _, x := range f.History {
		err = cmp.Or(err, checkSize("history", x))
	}
	params := sim.ParamsOf(f.Model)
	for _, name := range slices.Sorted(maps.Keys(f.StdErrs)) {
		if got, want := len(f.StdErrs[name]), len(params[name]); got != want {
			return fmt.Errorf("std_errs has %d values for %.40q, must have %d as params does", got, name, want)
		}
		for _, x := range f.StdErrs[name] {
			err = cmp.Or(err, checkSize("the standard error of "+name, x))
		}
	}
	return err
}

func (e Errors) validate(prefix string) error {
	return cmp.Or(
		checkSize(prefix+"rmse_vol", e.RMSEVol),
		checkSize(prefix+"rmse_price", e.RMSEPrice),
		checkSize(prefix+"aae", e.AAE),
		checkSize(prefix+"aare", e.AARE),
		checkSize(prefix+"mae", e.MAE),
		checkSize(prefix+"atm_vol", e.ATMVol),
	)
}

func checkSize(name string, x float64) error {
	if !(x >= 0 && x <= math.MaxFloat64) {
		return fmt.Errorf("%s is %v, must be finite and at least 0", name, x)
	}
	return nil
}
