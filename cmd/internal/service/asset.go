package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/tradefile"
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// asset is an item of a trade file's assets.
type asset struct {
	source
	name         string
	scheme       sim.Scheme
	fxVol, fxRho *float64
}

func newAsset(number int, file *tradefile.File) *asset {
	a := &asset{name: strconv.Itoa(number), source: source{file: file}}
	ks := &a.Keys
	ks.Text(&a.name, request.Name, "name", "", nil)
	a.spec.declareModel(ks, "", "")
	a.declareQuotesFile()
	a.declareSavedFit()
	a.spec.declareMarket(ks)
	request.ChoiceKey(ks, &a.scheme, "scheme", SchemeNames(), "")
	ks.Number(&a.fxVol, "fx_vol", "")
	ks.Number(&a.fxRho, "fx_rho", "")
	a.declareFitting()
	return a
}

func (r *TradeRequest) readAssets(list tradefile.Value) error {
	const example = "such as {name: A, spot: 100, model: black-scholes, params: sigma=0.2}"
	switch n := len(list.Items); {
	case n == 0:
		return request.Errorf("assets", "assets must be a list with an item for each asset, %s", example)
	case n > limit.Assets:
		return request.Errorf("assets", "assets lists %d, must list at most %d", n, limit.Assets)
	}
	for i, item := range list.Items {
		if len(item.Entries) == 0 {
			return request.Errorf("assets", "assets: number %d must have keys and their values, %s", i+1, example)
		}
		a := newAsset(i+1, r.file.Part(item))
		a.Keys.Files = r.Keys.Files
		err := a.read(&r.Keys)
		if j := slices.IndexFunc(r.spec.assets, func(other *asset) bool { return other.name == a.name }); j >= 0 && err == nil {
			err = request.Errorf("name", "numbers %d and %d have this name, must differ", j+1, i+1)
		}
		if err != nil {
			return a.blame(err)
		}
		r.spec.assets = append(r.spec.assets, a)
	}
	return nil
}

// read sets every key, also after an error, so that the error can have the asset's name.
func (a *asset) read(trade *request.Keys) (first error) {
	for _, entry := range a.file.Entries {
		a.fromFile = append(a.fromFile, entry.Name)
		if key := a.Keys.Lookup(entry.Name); key != nil {
			first = cmp.Or(first, a.file.Set(key, entry.Value))
			continue
		}
		hint := keyHint(entry.Name, a.Keys.Names(), "an asset has name, spot, rate, dividend, dividends, model, params, fit, quotes, mixing, scheme, fx_vol, fx_rho and the keys of a fit")
		if trade.Lookup(entry.Name) != nil {
			hint = "it is the same for all assets, so it belongs beside assets"
		} else if entry.Name == "weight" {
			hint = "the term weights lists those of all assets"
		}
		first = cmp.Or(first, request.Errorf(entry.Name, "unknown key %.40q; %s", entry.Name, hint))
	}
	return first
}

// blame gives an error, if there is one, the asset's name and its place in the trade file.
func (a *asset) blame(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	key, item := request.Culprit(err)
	err = &AssetError{a.name, err}
	if a.Keys.Has(key) && !slices.Contains(a.fromFile, key) {
		return err // the request has lent the key, and knows its place
	}
	if a.file.Name == "" { // the asset came with the request
		return locatedError{err.Error(), err}
	}
	line := cmp.Or(a.file.Line(key, item), a.file.Entries[0].Line)
	message := a.Keys.Reword(err.Error(), func(key string) string { return key })
	return locatedError{fmt.Sprintf("%s: line %d: %s", a.file.Name, line, message), err}
}

// named puts the asset's name before some warnings.
func (a *asset) named(warnings []string) (named []string) {
	for _, warning := range warnings {
		named = append(named, fmt.Sprintf("asset %.40s: %s", a.name, a.Keys.Reword(warning, func(key string) string { return key })))
	}
	return named
}

// lendToAssets makes the keys of one asset that stand beside a list of them the defaults of each.
// One that no asset takes is an error, since it would change nothing.
func (r *TradeRequest) lendToAssets() error {
	if files := r.Keys.Given("quotes", "fit"); len(files) > 0 {
		return request.Errorf(files[0], "--%s gives the model of one asset, so it belongs in an item of assets", files[0])
	}
	lent := slices.Concat([]string{"model", "params", "spot", "dividend", "dividends", mixingKey}, r.quotes.names, r.search.names)
	for _, name := range r.Keys.Given(lent...) {
		taken := name == "date" // which is the valuation date
		for _, a := range r.spec.assets {
			if name != "date" && !a.Keys.Has(name) && a.takes(name, r.spec.model) {
				taken = true
				if err := r.Keys.Lookup(name).CopyTo(a.Keys.Lookup(name)); err != nil {
					return err
				}
			}
		}
		if !taken {
			return request.Errorf(name, "--%s beside assets is a default for them, but none takes it: each has its own, or no use for it; give it in an item of assets", name)
		}
	}
	return nil
}

// takes reports whether a default applies to the asset. The model is the default one, if there is one.
func (a *asset) takes(key, model string) bool {
	switch key {
	case "model":
		return a.FitPath == ""
	case "params":
		return a.FitPath == "" && (a.spec.model == model || model == "" && a.quotesPath == "")
	case "spot", "dividend", "dividends":
		return !a.hasFile()
	case mixingKey:
		return a.spec.model == sim.SLV{}.Info().Name || a.spec.model == "" && a.FitPath != ""
	}
	return a.quotesPath != ""
}

// prepare validates the asset and loads its saved fit. The scheme is the request's.
func (a *asset) prepare(scheme sim.Scheme) error {
	switch {
	case a.quotesPath == request.StandardInput:
		return notAFile("quotes")
	case a.quotesPath == "" && a.Keys.Has("date"):
		return request.Errorf("date", "--date is that of the asset's quotes, so it needs --quotes; the valuation date belongs beside assets")
	case a.isQuanto() && !a.hasRate():
		return request.Errorf("fx_vol", "a quanto must have a rate, which is that of its own currency")
	}
	if err := cmp.Or(a.check(), a.parseDate()); err != nil {
		return err
	}
	a.scheme = cmp.Or(a.scheme, scheme)
	err := a.load(a.scheme)
	a.scheme = schemeFor(a.fit, a.scheme)
	return err
}

func (a *asset) isQuanto() bool { return a.fxVol != nil && *a.fxVol != 0 }

func (a *asset) hasRate() bool { return a.spec.rate != nil || a.hasFile() }

// build returns the asset as the library takes it. Without a valuation date that was given, a fit stays on its own date.
func (a *asset) build(given, today calendar.Date, maturity float64) (_ pricer.Asset, doubts []string, _ error) {
	s := a.known()
	s.date, s.maturity = cmp.Or(given, dateOf(a.fit), today), new(calendar.InYears(maturity))
	u, err := s.underlying(a.fit)
	none := new(0.0)
	return pricer.Asset{
		Name: a.name, Market: u.Market, Model: u.Model, Scheme: a.scheme, FXVol: *cmp.Or(a.fxVol, none), FXRho: *cmp.Or(a.fxRho, none),
	}, a.named(u.doubts), a.blame(err)
}
