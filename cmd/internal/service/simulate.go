package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/pricer"
)

const (
	// DefaultPaths is how many paths are written or drawn unless a request says.
	DefaultPaths = 10
	defaultTimes = 252
)

// SimulateRequest asks for a model's paths.
type SimulateRequest struct {
	Keys    request.Keys
	Device  DeviceSpec
	FitPath string
	// OnlyDrawn says that the paths are for a picture, which need not show every one of very many steps.
	OnlyDrawn bool

	spec   spec
	mixing *float64
	dates  []float64
	mc     pricer.MonteCarlo
}

// NewSimulateRequest returns a request with its defaults.
func NewSimulateRequest() *SimulateRequest {
	r := &SimulateRequest{}
	ks := &r.Keys
	r.spec.declareModel(ks, "the model", "its parameters, such as sigma=0.2")
	ks.File(&r.FitPath, "fit", "a saved fit")
	declareMixing(ks, &r.mixing)
	r.spec.declareMarket(ks)
	ks.Number(&r.spec.maturity, "maturity", "in years (default the last of --dates)")
	request.ListKey(ks, &r.dates, "dates", "the times to write, in years (default every one of --steps, or else 252)", r.nextDate)
	request.WholeKey(ks, &r.mc.Paths, "paths", 1, limit.Paths, "to simulate (default 10 to write or draw, 262144 for a density or a smile)")
	declareSteps(ks, &r.mc, "the model")
	r.Device.declare(ks)
	return r
}

func (r *SimulateRequest) nextDate(item string) (float64, error) {
	date, err := request.ParseNumber(item)
	if err != nil || date < 0 {
		return 0, errors.New("must be times in years, none negative, such as 0.25,0.5,1")
	}
	if n := len(r.dates); n > 0 && date <= r.dates[n-1] {
		return 0, fmt.Errorf("must increase, but %v follows %v", date, r.dates[n-1])
	}
	return date, nil
}

// Paths returns how many paths were asked for, or 0.
func (r *SimulateRequest) Paths() int64 { return r.mc.Paths }

// checkDates also takes the maturity from them.
func (r *SimulateRequest) checkDates() error {
	if r.dates == nil {
		if r.mc.Steps > limit.RecordedDates && !r.OnlyDrawn {
			return request.Errorf("steps", "--steps is %d, but at most %d times can be written; choose them with --dates", r.mc.Steps, limit.RecordedDates)
		}
		return nil
	}
	last := r.dates[len(r.dates)-1]
	r.spec.maturity = cmp.Or(r.spec.maturity, &last)
	if last > *r.spec.maturity {
		return request.Errorf("dates", "--dates has %v, must not pass the maturity %v", last, *r.spec.maturity)
	}
	return nil
}

// times returns zero and the times at which paths are written or drawn.
func (r *SimulateRequest) times(maturity float64) []float64 {
	if r.dates != nil {
		return slices.Compact(append([]float64{0}, r.dates...))
	}
	n := cmp.Or(r.mc.Steps, defaultTimes)
	if n > limit.RecordedDates {
		n = defaultTimes
	}
	times := make([]float64, 0, n+1)
	for i := range n {
		times = append(times, maturity*float64(i)/float64(n))
	}
	return append(times, maturity)
}

// Simulate validates a request, and lends work its simulator.
func (s *Service) Simulate(ctx context.Context, r *SimulateRequest, work func(*Simulator) error) error {
	if err := cmp.Or(checkParamsOrFit(&r.Keys, r.spec.model), r.checkDates()); err != nil {
		return err
	}
	fit, err := loadWithMixing(r.FitPath, r.mixing, r.spec.params)
	if err != nil {
		return err
	}
	u, err := r.spec.underlying(fit)
	if err := cmp.Or(err, checkCommonTerms(u.Maturity, nil)); err != nil {
		return err
	}
	r.mc.Precision, r.mc.Seed, r.mc.Scheme = r.Device.Precision, r.Device.Seed, schemeFor(fit, r.mc.Scheme)
	simulator := &Simulator{Underlying: u, Times: r.times(u.Maturity), mc: r.mc, observer: s.Observer, warnings: slices.Concat(warningsOf(fit), u.doubts)}
	if err := r.mc.CheckSimulate(u.Market, u.Model, simulator.datesFor(simulator.Times)); err != nil {
		return blameKey(err, "dates", "steps", "scheme")
	}
	return s.WithDevice(ctx, r.Device, func(d device.Device) error {
		simulator.mc.Device = d
		return work(simulator)
	})
}
