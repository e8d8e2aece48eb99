package service

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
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
	TradeRequest
	// OnlyDrawn says that the paths are for a picture, which need not show every one of very many steps.
	OnlyDrawn bool

	listed []calendar.Time
	dates  []float64 // those listed, in years
}

// NewSimulateRequest returns a request with its defaults.
func NewSimulateRequest() *SimulateRequest {
	r := &SimulateRequest{}
	r.command, r.spec.product = "simulate", DefaultProduct
	ks := &r.Keys
	r.spec.declareModel(ks, "the model", "its parameters, such as sigma=0.2")
	r.declareSavedFit()
	r.spec.declareMarket(ks)
	r.spec.declareCorrelation(ks)
	ks.FileOnly(func() {
		r.spec.declareProduct(ks, &r.scriptPath, "of the index of a trade file's assets: on, weights and initial")
	})
	ks.Lookup("terms").FileOnly = false
	r.declareQuotesOfFile()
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
	if r.file == nil {
		if err := checkParamsOrFit(&r.Keys, r.spec.model); err != nil {
			return err
		}
	}
	check := func() error { _, err := r.simulator(); return err }
	return s.run(ctx, &r.TradeRequest, check, func() error {
		if err := s.calibrate(ctx, &r.TradeRequest, check); err != nil {
			return err
		}
		simulator, err := r.simulator()
		if err != nil {
			return err
		}
		simulator.observer = s.Observer
		return work(simulator)
	})
}

func (r *SimulateRequest) simulator() (*Simulator, error) {
	if err := r.checkDates(r.spec.today(r.fit)); err != nil {
		return nil, err
	}
	s := r.known()
	index, own := s.splitTerms(s.terms)
	if name, found := unknownName(own, nil); found && !slices.Contains(r.fromFile, "terms") {
		return nil, request.WrongItem("terms", name, fmt.Errorf("--terms has %.40q, but paths take only those of an index: on, with its weights and initial", name))
	}
	if len(s.assets) > 1 && index["on"] == "" {
		s.script, s.terms = nil, index
		index["on"] = string(pricer.Average)
	}
	u, err := s.underlying(r.fit)
	if err := cmp.Or(err, checkCommonTerms(u.Maturity, nil)); err != nil {
		return nil, err
	}
	if u.Maturity == 0 {
		return nil, request.Errorf("maturity", "maturity is 0, must be after today for there to be paths")
	}
	simulator := &Simulator{Underlying: u, Times: r.times(u.Maturity), mc: r.mc, warnings: slices.Concat(r.fitWarnings(), u.doubts)}
	if err := simulator.check(); err != nil {
		return nil, s.blameBasket(blameKey(err, "dates", "steps", "scheme"))
	}
	return simulator, nil
}
