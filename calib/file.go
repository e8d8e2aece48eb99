package calib

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"reflect"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/atomicfile"
	"github.com/pathwise/pathwise/internal/guard"
	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

const (
	fileFormat   = "pathwise-fit"
	fileVersion  = 3        // the newest
	maxFileBytes = 16 << 20 // above the longest history
	maxSeconds   = 1e9
)

// header is the part of a saved fit that no version changes.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// file is a saved fit. Pointers tell a missing or null value from zero.
type file struct {
	header
	Model  string     `json:"model"`
	Params sim.Params `json:"params"`
	Market struct {
		Spot     *float64      `json:"spot"`
		Rate     *market.Curve `json:"rate"`
		Dividend *market.Curve `json:"dividend"`

		Dividends []savedDividend `json:"dividends,omitempty"` // came with version 3
	} `json:"market"`
	Date        string        `json:"date,omitempty"`
	Quotes      int           `json:"quotes"`
	Errors      Errors        `json:"errors"`
	Method      pricer.Method `json:"method,omitempty"`
	Approximate *Errors       `json:"approximate,omitempty"`
	StdErrs     sim.Params    `json:"std_errs,omitempty"`
	History     []float64     `json:"history,omitempty"`
	Evaluations int           `json:"evaluations"`
	Seconds     float64       `json:"seconds"`
	Device      string        `json:"device,omitempty"`
	Stop        string        `json:"stop,omitempty"`
	Warnings    []string      `json:"warnings,omitempty"`

	// These, and atm_vol among the errors, came with version 2.
	Settings Settings `json:"settings,omitzero"`
	Expiries []expiry `json:"expiries,omitempty"`

	// These came with version 3.
	LeverageGap float64      `json:"leverage_gap,omitempty"`
	Surface     savedSurface `json:"surface,omitempty"`
	Simulation  *Simulation  `json:"simulation,omitempty"`

	// This is of version 2, and comes last because it is long.
	FittedQuotes []market.Quote `json:"fitted_quotes,omitempty"`
}

// savedSurface refuses a null, which would be read as a logarithm of 0, and so as a volatility of 100%.
type savedSurface sim.LocalSurface

func (s *savedSurface) UnmarshalJSON(data []byte) error {
	if bytes.Contains(data, []byte("null")) {
		return errors.New("the surface has a null, must have numbers only")
	}
	return decodeStrictly(data, (*sim.LocalSurface)(s))
}

// savedDividend refuses a null or a missing time, which would be read as 0, and so as no dividend.
type savedDividend market.Dividend

func (d *savedDividend) UnmarshalJSON(data []byte) error {
	d.Time = math.NaN()
	if err := decodeStrictly(data, (*market.Dividend)(d)); err != nil {
		return err
	}
	if math.IsNaN(d.Time) || bytes.Contains(data, []byte("null")) {
		return errors.New("a dividend has no time or has a null, must have numbers for time and for cash or share")
	}
	return nil
}

func decodeStrictly(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

// version returns the oldest version that can hold the fit, so that as many
// releases as possible can read it. A reader refuses a key that it does not know.
func (f Fit) version() int {
	if hasSurface(f.Model) || f.Simulation != nil || len(f.Market.Dividends) > 0 {
		return 3
	}
	hasATM := f.Errors.ATMVol != 0 || f.Approximate != nil && f.Approximate.ATMVol != 0
	if hasATM || len(f.expiries) > 0 || f.origin.model != nil || !reflect.ValueOf(f.Settings).IsZero() {
		return 2
	}
	return 1
}

// Save writes the fit as JSON, whole or not at all. It refuses a fit that [Load]
// would refuse, such as one of a model that is not built in.
func (f Fit) Save(path string) error {
	data, err := f.encode()
	if err != nil {
		return fmt.Errorf("cannot save the fit: %w", err)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Load reads and validates what [Fit.Save] wrote. The parameters, the market and
// the errors come back bit for bit.
func Load(path string) (Fit, error) {
	r, err := os.Open(path)
	if err != nil {
		return Fit{}, err
	}
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err := cmp.Or(err, r.Close()); err != nil {
		return Fit{}, err
	}
	fit, err := decode(data)
	if err != nil {
		return Fit{}, fmt.Errorf("%s: %w", path, err)
	}
	return fit, nil
}

// Encode returns what [Fit.Save] writes.
func (f Fit) Encode() ([]byte, error) { return f.encode() }

// Decode is [Load] for the bytes of a saved fit.
func Decode(data []byte) (Fit, error) { return decode(data) }

func (f Fit) encode() ([]byte, error) {
	if err := f.validate(); err != nil {
		return nil, err
	}
	out := file{
		header: header{fileFormat, f.version()},
		Model:  f.Model.Info().Name, Params: sim.ParamsOf(f.Model),
		Date: f.Date, Quotes: f.Quotes, Errors: f.Errors,
		Method: f.Method, Approximate: f.Approximate, Simulation: f.Simulation, StdErrs: f.StdErrs, History: f.History,
		Evaluations: f.Evaluations, Seconds: f.Elapsed.Seconds(),
		Device: f.Device, Stop: f.Stop, Warnings: f.Warnings, Settings: f.Settings, Expiries: f.expiries,
		FittedQuotes: f.savedQuotes(),
	}
	if local, ok := vanilla.LocalVolOf(f.Model); ok {
		out.Surface, out.LeverageGap = savedSurface(local.Surface), f.LeverageGap
	}
	out.Market.Spot, out.Market.Rate, out.Market.Dividend = &f.Market.Spot, &f.Market.Rate, &f.Market.Dividend
	for _, d := range f.Market.Dividends {
		out.Market.Dividends = append(out.Market.Dividends, savedDividend(d))
	}
	data, err := json.MarshalIndent(out, "", "  ")
	if err != nil {
		return nil, err
	}
	data = append(data, '\n')
	back, err := decode(data)
	if err != nil {
		return nil, err
	}
	// A model that embeds a built-in one has its name, and would load as it.
	if reflect.Indirect(reflect.ValueOf(f.Model)).Type() != reflect.TypeOf(back.Model) {
		return nil, fmt.Errorf("model has type %T, must be a built-in model", f.Model)
	}
	return data, nil
}

func decode(data []byte) (Fit, error) {
	if len(data) > maxFileBytes {
		return Fit{}, fmt.Errorf("over %d MB, which is the limit for a saved fit", maxFileBytes>>20)
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff")) // which some editors add
	var h header
	switch err := json.Unmarshal(data, &h); {
	case err != nil:
		return Fit{}, fmt.Errorf("not a saved fit: %w", explain(err, data))
	case h.Format != fileFormat:
		return Fit{}, fmt.Errorf("not a saved fit: format is %.40q, must be %q", h.Format, fileFormat)
	case h.Version > fileVersion:
		return Fit{}, fmt.Errorf("version is %d, must be at most %d: the fit needs a newer pathwise", h.Version, fileVersion)
	case h.Version < 1:
		return Fit{}, fmt.Errorf("version is %d, must be from 1 to %d", h.Version, fileVersion)
	}
	var in file
	if err := decodeStrictly(data, &in); err != nil {
		return Fit{}, explain(err, data)
	}
	return in.fit()
}

// explain words an error of package json in terms of the file, not of Go's types.
func explain(err error, data []byte) error {
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(data[:max(e.Offset-1, 0)], []byte("\n"))
		return fmt.Errorf("line %d is not JSON: %w", line, err)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		want := map[reflect.Kind]string{
			reflect.Float64: "a finite number", reflect.Int: "a whole number",
			reflect.String: "a string", reflect.Slice: "a list", reflect.Array: "a list",
			reflect.Uint64: "a whole number", reflect.Bool: "true or false",
		}[e.Type.Kind()]
		return fmt.Errorf("%s is a JSON %.40s, must be %s", cmp.Or(e.Field, "the content"), e.Value, cmp.Or(want, "an object"))
	}
	// Package json has no type for this error.
	if _, key, ok := strings.Cut(err.Error(), "json: unknown field "); ok {
		return fmt.Errorf("the key %.60s is not one that a saved fit has; correct its spelling or remove it", key)
	}
	return err
}

func (in *file) fit() (Fit, error) {
	model, err := in.model()
	if err := cmp.Or(err, guard.Range("seconds", in.Seconds, 0, maxSeconds)); err != nil {
		return Fit{}, err
	}
	m := in.Market
	if m.Spot == nil || m.Rate == nil || m.Dividend == nil {
		return Fit{}, errors.New("market is incomplete, must have spot, rate and dividend")
	}
	if len(m.Dividends) > 0 && in.Version < 3 {
		return Fit{}, fmt.Errorf("version is %d, must be at least 3 for a fit that has dividends", in.Version)
	}
	fit := Fit{
		Model: model, Market: market.Market{Spot: *m.Spot, Rate: *m.Rate, Dividend: *m.Dividend},
		Date: in.Date, Quotes: in.Quotes, Errors: in.Errors,
		Method: in.Method, Approximate: in.Approximate, Simulation: in.Simulation, StdErrs: in.StdErrs, History: in.History,
		Evaluations: in.Evaluations, Elapsed: time.Duration(math.Round(in.Seconds * 1e9)),
		Device: in.Device, Stop: in.Stop, Warnings: in.Warnings, Settings: in.Settings, expiries: in.Expiries,
		LeverageGap: in.LeverageGap,
	}
	for _, d := range m.Dividends {
		fit.Market.Dividends = append(fit.Market.Dividends, market.Dividend(d))
	}
	if err := fit.validate(); err != nil {
		return Fit{}, err
	}
	if err := fit.loadQuotes(in.FittedQuotes); err != nil {
		return Fit{}, err
	}
	return fit, nil
}

func (in *file) model() (sim.Model, error) {
	if in.Surface == nil {
		return sim.New(in.Model, in.Params)
	}
	if in.Version < 3 {
		return nil, fmt.Errorf("version is %d, must be at least 3 for a fit that has a surface", in.Version)
	}
	surface := sim.LocalSurface(in.Surface)
	for _, model := range []sim.Model{sim.LocalVol{Surface: surface}, sim.SLV{Surface: surface}} {
		if model.Info().Name == in.Model {
			return sim.WithParams(model, in.Params)
		}
	}
	return nil, fmt.Errorf("model is %.40q, must be local-vol or slv for a fit that has a surface", in.Model)
}
