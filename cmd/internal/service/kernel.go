package service

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/bench"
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
	Keys request.Keys

	spec               spec
	target, scriptPath string
	device             DeviceSpec // for its precision
	mc                 pricer.MonteCarlo
}

// KernelJSON is a kernel's source.
type KernelJSON struct {
	Target string `json:"target"`
	Source string `json:"source"`
}

// NewKernelRequest returns a request with its defaults.
func NewKernelRequest() *KernelRequest {
	r := &KernelRequest{target: "cuda", spec: spec{maturity: new(calendar.InYears(1)), model: sim.Heston{}.Info().Name, product: DefaultProduct}}
	ks := &r.Keys
	r.spec.declareModel(ks, "the model", "its parameters")
	r.spec.declareProduct(ks, &r.scriptPath, "its terms")
	r.spec.declareMarket(ks)
	r.spec.declareDate(ks)
	r.spec.declareMaturity(ks, timeHelp+" (default 1)")
	declareKernelShape(ks, &r.mc)
	r.device.declarePrecision(ks)
	request.ChoiceKey(ks, &r.target, "target", slices.Sorted(maps.Keys(printers)), "the language")
	return r
}

var printers = map[string]func(*kernels.Batch) (string, error){"cuda": cuda.Source, "opencl": opencl.Source}

// Kernel returns the source. What the request leaves out comes from the standard workload and the product's example.
func Kernel(ctx context.Context, r *KernelRequest) (KernelJSON, error) {
	if err := r.spec.loadScript(&r.Keys, r.scriptPath); err != nil {
		return KernelJSON{}, err
	}
	model, modelErr := r.model()
	product, err := r.product()
	m, _, marketErr := r.spec.over(market.Flat(100, 0, 0), r.spec.date)
	if err := cmp.Or(modelErr, err, marketErr); err != nil {
		return KernelJSON{}, err
	}
	r.mc.Precision = r.device.Precision
	source, err := capture.Source(printers[r.target], func(d device.Device) error {
		r.mc.Device = d
		_, err := r.mc.Price(ctx, m, model, product)
		return err
	})
	return KernelJSON{r.target, source}, blameKey(err, samplingKeys...)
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

// product lays the given terms over those of the product's example.
func (r *KernelRequest) product() (pricer.Product, error) {
	terms, err := r.exampleTerms()
	if err != nil {
		return nil, err
	}
	if r.spec.terms["every"] != "" || r.spec.terms["dates"] != "" {
		maps.DeleteFunc(terms, func(name, _ string) bool { return name == "fixings" || name == "monitoring" || name == "exercises" })
	}
	maps.Copy(terms, r.spec.terms)
	product, _, err := r.spec.newProduct(r.spec.date, terms)
	return product, err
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
