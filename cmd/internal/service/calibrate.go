package service

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/outfile"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/sim"
)

// CalibrateRequest asks for a fit of each of some models to each day of a file of quotes.
type CalibrateRequest struct {
	Keys   request.Keys
	Path   string // of the quotes
	Search Search
	Device DeviceSpec

	// Summaries are the files that the front end will write from the response. No input and no saved fit may be one of them.
	Summaries []Output

	models []sim.Model
	mixing *float64
	out    string
	market marketSpec
	quotes quoteSpec
}

// Output is a file to be written, and the key that names it.
type Output struct{ Key, Path string }

// NewCalibrateRequest returns a request with its defaults.
func NewCalibrateRequest() *CalibrateRequest {
	r := &CalibrateRequest{}
	ks := &r.Keys
	ks.Add(request.Key{Name: "model", Kind: request.List, Help: "one or more of " + words.Join(ModelNames()), Offers: ModelNames, Parse: r.addModels})
	ks.File(&r.out, "out", `where to save the fit, for "mcbench price --fit"`)
	declareMixing(ks, &r.mixing)
	r.Search.declare(ks, "", func() []string { return namesOf(r.models) })
	request.ChoiceKey(ks, &r.Search.scheme, "scheme", SchemeNames(), "the time step of a fit by mc, by default the model's best")
	r.market.declareMarket(ks)
	r.quotes.declare(ks)
	r.Device.declare(ks)
	return r
}

func (r *CalibrateRequest) addModels(list string) error {
	names := request.SplitList(list)
	if len(names) == 0 {
		return request.ErrEmpty
	}
	for _, given := range names {
		name, err := request.Choose(given, ModelNames())
		if err != nil {
			return fmt.Errorf("%.40q %w", given, err)
		}
		if slices.ContainsFunc(r.models, func(m sim.Model) bool { return m.Info().Name == name }) {
			return fmt.Errorf("%s is given twice", name)
		}
		model, err := sim.Lookup(name)
		if err != nil {
			return err
		}
		r.models = append(r.models, model)
	}
	return nil
}

// Calibrate makes the fits. It saves each and passes it to each as soon as it is made, so that
// a later failure loses none. If one of several fails the rest go on: see [Calibration.Err].
func (s *Service) Calibrate(ctx context.Context, r *CalibrateRequest, each func(*Calibration, FitOutcome) error) (*Calibration, error) {
	options, err := r.validate(s.Stdin)
	if err != nil {
		return nil, err
	}
	c := &Calibration{Request: r, service: s}
	return c, s.WithDevice(ctx, r.Device, func(d device.Device) (err error) {
		if c.Days, err = r.quotes.read(r.Path, s.Stdin, r.market); err != nil {
			return err
		}
		for i, model := range r.models {
			options[i].Device, options[i].Seed = d, r.Device.Seed
			c.Tracks = append(c.Tracks, &Track{Model: model, options: options[i]})
		}
		if c.jobs, err = c.plan(); err != nil {
			return err
		}
		return c.run(ctx, each)
	})
}

// validate returns the options of each model's first fit.
func (r *CalibrateRequest) validate(stdin io.Reader) ([]calib.Options, error) {
	if len(r.models) == 0 {
		return nil, request.Errorf("model", "%w: one or more of %s", MissingError("model"), words.Join(ModelNames()))
	}
	if err := r.quotes.check(r.market); err != nil {
		return nil, err
	}
	if err := r.Search.fixMixing(r.mixing, r.models); err != nil {
		return nil, err
	}
	options, err := r.Search.options(r.models)
	if err != nil {
		return nil, err
	}
	return options, cmp.Or(r.checkOut(r.out, stdin), r.checkSummaries(stdin))
}

// checkOut checks a file for a fit.
func (r *CalibrateRequest) checkOut(path string, stdin io.Reader) error {
	return cmp.Or(checkApart(Output{"out", path}, r.Summaries), outfile.Check("out", path, r.Path, stdin))
}

func (r *CalibrateRequest) checkSummaries(stdin io.Reader) error {
	for i, file := range r.Summaries {
		if err := cmp.Or(checkApart(file, r.Summaries[i+1:]), outfile.Check(file.Key, file.Path, r.Path, stdin)); err != nil {
			return err
		}
		if outfile.Same(file.Path, r.Search.warm) {
			return request.Errorf(file.Key, "--%s would overwrite the saved fit %s", file.Key, r.Search.warm)
		}
	}
	return nil
}

func checkApart(file Output, others []Output) error {
	for _, other := range others {
		if outfile.Same(file.Path, other.Path) {
			return request.Errorf(file.Key, "--%s and --%s would both write %s", file.Key, other.Key, file.Path)
		}
	}
	return nil
}
