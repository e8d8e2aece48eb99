package service

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

// mostRateGap is how far the rate of an asset may be from the paying one before it looks like another currency's.
const mostRateGap = 0.005

// onIndex completes an underlying whose Basket has only its index.
func (s spec) onIndex(u *Underlying) (err error) {
	b := u.Basket
	if s.assets == nil {
		b.Assets = []pricer.Asset{{Name: "1", Market: u.Market, Model: u.Model}}
	} else if err := s.addAssets(u); err != nil {
		return err
	}
	u.Level, err = b.Level()
	return s.blameBasket(err)
}

func (s spec) addAssets(u *Underlying) error {
	b := u.Basket
	for _, a := range s.assets {
		built, doubts, err := a.build(s.date, u.Today, u.Maturity)
		if err != nil {
			return err
		}
		b.Assets, u.doubts, u.QuoteDates = append(b.Assets, built), append(u.doubts, doubts...), append(u.QuoteDates, a.quoteDate())
	}
	if s.correlation != nil {
		b.Correlation = s.correlation(len(b.Assets))
	}
	rate, err := s.payingRate(b.Assets, u.Today)
	if err != nil {
		return err
	}
	b.Rate = &rate
	for i, a := range s.assets {
		own, paying := b.Assets[i].Market.Rate.Rate(u.Maturity), rate.Rate(u.Maturity)
		switch {
		case !a.hasRate():
			b.Assets[i].Market.Rate = rate
		case a.spec.rate != nil && a.fxVol == nil && math.Abs(own-paying) > mostRateGap:
			u.doubts = append(u.doubts, fmt.Sprintf("asset %.40s: its rate is %.4g, but that of the currency that pays is %.4g: "+
				"it grows at its own; if it is in another currency, give fx_vol and fx_rho", a.name, own, paying))
		}
	}
	return nil
}

// payingRate returns the trade's rate, or else that of the first asset that has one and is no quanto, or else zero.
func (s spec) payingRate(built []pricer.Asset, today calendar.Date) (market.Curve, error) {
	if s.rate != nil {
		m, _, err := marketSpec{rate: s.rate}.over(market.Flat(1, 0, 0), today)
		return m.Rate, err
	}
	if i := slices.IndexFunc(s.assets, func(a *asset) bool { return a.hasRate() && !a.isQuanto() }); i >= 0 {
		return built[i].Market.Rate, nil
	}
	if slices.ContainsFunc(s.assets, (*asset).isQuanto) {
		return market.Curve{}, request.Errorf("rate", "--rate is required: with a quanto, it is that of the currency that pays")
	}
	return market.FlatCurve(0), nil
}

// blameBasket lays an error of the library, if it is about a basket, on the asset, the key or the term at fault.
func (s spec) blameBasket(err error) error {
	if err == nil {
		return nil
	}
	for _, a := range s.assets {
		if cause, ok := strings.CutPrefix(err.Error(), fmt.Sprintf("asset %.40s: ", a.name)); ok {
			return a.blame(blameKey(errors.New(cause), "model", "scheme", "fx_vol", "fx_rho", "spot", "rate", "dividends"))
		}
	}
	switch word, _, _ := strings.Cut(strings.ReplaceAll(err.Error(), ":", " "), " "); {
	case slices.Contains(indexTermNames, word):
		return request.WrongItem("terms", word, err)
	case word == "correlation":
		return request.Wrong(word, err)
	}
	return request.Wrong("assets", err) // unless it has been laid on another key
}

// checkAssets finds what is wrong with the assets of a book, whatever its rows say.
func (s spec) checkAssets() error {
	u := Underlying{Today: s.today(nil), Maturity: 1, Basket: &pricer.Basket{On: pricer.Best}}
	if err := s.onIndex(&u); !errors.Is(err, calendar.ErrNoToday) { // or else the rows may give the valuation date
		return err
	}
	return nil
}

// Named is something of one asset.
type Named[T any] struct {
	Name  string
	Value T
}

// ByAsset has something for each asset. Its JSON is an object with their names, in their order.
type ByAsset[T any] []Named[T]

// MarshalJSON implements json.Marshaler.
func (list ByAsset[T]) MarshalJSON() ([]byte, error) {
	var members [][]byte
	for _, item := range list {
		member, err := json.Marshal(map[string]T{item.Name: item.Value})
		if err != nil {
			return nil, err
		}
		members = append(members, member[1:len(member)-1])
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(members, []byte(","))), nil
}
