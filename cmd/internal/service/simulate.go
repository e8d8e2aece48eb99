package service

import (
	"cmp"
	"context"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market/calendar"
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
	listed []calendar.Time
	dates  []float64 // those listed, in years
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
	r.spec.declareDate(ks)
	r.spec.declareMaturity(ks, timeHelp+" (default the last of --dates)")
	request.ListKey(ks, &r.listed, "dates", "the times to write, likewise (default every one of --steps, or else 252)", calendar.ParseTime)
	request.WholeKey(ks, &r.mc.Paths, "paths", 1, limit.Paths, "to simulate (default 10 to write or draw, 262144 for a density or a smile)")
	declareSteps(ks, &r.mc, "the model")
	r.Device.declare(ks)
	return r
}

// Paths returns how many paths were asked for, or 0.
func (r *SimulateRequest) Paths() int64 { return r.mc.Paths }

// checkDates also takes the maturity from them.
func (r *SimulateRequest) checkDates(today calendar.Date) error {
	if r.listed == nil {
		if r.mc.Steps > limit.RecordedDates && !r.OnlyDrawn {
			return request.Errorf("steps", "--steps is %d, but at most %d times can be written; choose them with --dates", r.mc.Steps, limit.RecordedDates)
		}
		return nil
	}
	r.dates = nil
	for i, listed := range r.listed {
		date, err := inYears("dates", listed, today)
		switch {
		case err != nil:
			return err
		case date < 0:
			return request.Errorf("dates", "--dates has %v, must not be before today", date)
		case i > 0 && date <= r.dates[i-1]:
			return request.Errorf("dates", "--dates must increase, but %v follows %v", date, r.dates[i-1])
		}
		r.dates = append(r.dates, date)
	}
	r.spec.maturity = cmp.Or(r.spec.maturity, &r.listed[len(r.listed)-1])
	maturity, err := inYears("maturity", *r.spec.maturity, today)
	if last := r.dates[len(r.dates)-1]; err == nil && last > maturity {
		return request.Errorf("dates", "--dates has %v, must not pass the maturity %v", last, maturity)
	}
	return err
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
	if err := checkParamsOrFit(&r.Keys, r.spec.model); err != nil {
		return err
	}
	fit, err := loadWithMixing(r.FitPath, r.mixing, r.spec.params)
	if err != nil {
		return err
	}
	if err := r.checkDates(r.spec.today(fit)); err != nil {
		return err
	}
	u, err := r.spec.underlying(fit)
	if err := cmp.Or(err, checkCommonTerms(u.Maturity, nil)); err != nil {
		return err
	}
	if u.Maturity == 0 {
		return request.Errorf("maturity", "maturity is 0, must be after today for there to be paths")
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
