package service

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/capture"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/kernels/cuda"
	"github.com/pathwise/pathwise/kernels/opencl"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// KernelRequest asks for the source that prices a product under a model.
type KernelRequest struct {
	TradeRequest

	target string
}

// KernelJSON is a kernel's source.
type KernelJSON struct {
	Target string `json:"target"`
	Source string `json:"source"`
}

// NewKernelRequest returns a request with its defaults.
func NewKernelRequest() *KernelRequest {
	r := &KernelRequest{target: "cuda"}
	r.command = "kernel"
	r.spec = spec{maturity: new(calendar.InYears(1)), model: sim.Heston{}.Info().Name, product: DefaultProduct, method: pricer.Simulation}
	ks := &r.Keys
	r.spec.declareModel(ks, "the model", "its parameters")
	r.spec.declareProduct(ks, &r.scriptPath, "its terms")
	r.spec.declareMarket(ks)
	r.spec.declareCorrelation(ks)
	r.declareQuotesOfFile()
	ks.FileOnly(func() {
		r.declareSavedFit()
		r.short.declare(ks, "", "")
		r.Device.DeclareSeed(ks)
	})
	r.spec.declareMaturity(ks, timeHelp+" (default 1)")
	declareKernelShape(ks, &r.mc)
	r.Device.declarePrecision(ks)
	request.ChoiceKey(ks, &r.target, "target", slices.Sorted(maps.Keys(printers)), "the language")
	return r
}

var printers = map[string]func(*kernels.Batch) (string, error){"cuda": cuda.Source, "opencl": opencl.Source}

// Kernel returns the source. What a request without a trade file leaves out comes from the standard workload and the product's example.
func (s *Service) Kernel(ctx context.Context, r *KernelRequest) (kernel KernelJSON, _ error) {
	if r.file == nil {
		t, err := r.standardTrade()
		if err != nil {
			return kernel, err
		}
		return r.print(ctx, t)
	}
	if !r.Keys.Has("model") {
		r.spec.model = ""
	}
	r.Device.Name = "cpu" // for the fits
	err := s.run(ctx, &r.TradeRequest, r.checkTrade, func() error {
		if err := s.calibrate(ctx, &r.TradeRequest, r.checkTrade); err != nil {
			return err
		}
		t, err := r.spec.trade(r.fit)
		if err != nil {
			return err
		}
		kernel, err = r.print(ctx, t)
		return err
	})
	return kernel, err
}

func (r *KernelRequest) print(ctx context.Context, t Trade) (KernelJSON, error) {
	source, err := capture.Source(printers[r.target], func(d device.Device) error {
		r.mc.Device = d
		_, err := t.price(ctx, r.mc)
		return err
	})
	return KernelJSON{r.target, source}, blameKey(err, samplingKeys...)
}

// standardTrade completes a request that has no trade file.
func (r *KernelRequest) standardTrade() (Trade, error) {
	if r.spec.correlation != nil {
		return Trade{}, r.checkSources()
	}
	if err := cmp.Or(r.parseDate(), r.spec.loadScript(&r.Keys, r.scriptPath)); err != nil {
		return Trade{}, err
	}
	r.mc.Precision = r.Device.Precision
	model, modelErr := r.model()
	terms, err := r.terms()
	if err := cmp.Or(modelErr, err); err != nil {
		return Trade{}, err
	}
	s := r.spec
	s.params, s.terms = nil, terms
	return s.trade(&calib.Fit{Model: model, Market: market.Flat(100, 0, 0)})
}

func (r *KernelRequest) model() (sim.Model, error) {
	if r.spec.params != nil && !needsSurface(r.spec.model) {
		return r.spec.newModel(r.spec.model)
	}
	model, err := sim.Lookup(r.spec.model)
	if err == nil && r.spec.params != nil { // on the standard surface
		model, err = withParams(bench.Standard(model).Model, r.spec.params)
		return model, blamePair(err, "params", r.spec.model, r.spec.params)
	}
	return bench.Standard(model).Model, request.Wrong("model", err)
}

// terms lays the given ones over those of the product's example.
func (r *KernelRequest) terms() (map[string]string, error) {
	terms, err := r.exampleTerms()
	if err != nil {
		return nil, err
	}
	if r.spec.terms["every"] != "" || r.spec.terms["dates"] != "" {
		maps.DeleteFunc(terms, func(name, _ string) bool { return name == "fixings" || name == "monitoring" || name == "exercises" })
	}
	maps.Copy(terms, r.spec.terms)
	return terms, nil
}

// exampleTerms returns none for a script, but for the strike.
func (r *KernelRequest) exampleTerms() (map[string]string, error) {
	if s := r.spec.script; s != nil {
		if slices.ContainsFunc(s.Info().Terms, func(t pricer.Term) bool { return t.Name == "strike" && t.Default == "" }) {
			return map[string]string{"strike": "100"}, nil
		}
		return map[string]string{}, nil
	}
	terms, err := exampleTerms(r.spec.product)
	if r.spec.terms["floating"] == "true" {
		delete(terms, "strike")
	}
	return terms, err
}
