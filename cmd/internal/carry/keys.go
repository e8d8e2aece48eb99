package carry

import (
	"cmp"

	"github.com/pathwise/pathwise/cmd/internal/request"
)

// DividendsKey declares a list, which is nil until it is given. Given again, it adds to the list.
func DividendsKey(ks *request.Keys, p **Dividends, name, help string) {
	ks.Add(request.Key{Name: name, Kind: request.ListOrFile, Help: help, Parse: func(text string) error {
		*p = cmp.Or(*p, &Dividends{})
		return (*p).AddFrom(ks.Files, text)
	}})
}

// CurveKey declares a curve, which is nil until it is given.
func CurveKey(ks *request.Keys, p **Curve, name, help string) {
	ks.Add(request.Key{Name: name, Kind: request.Curve, Help: help, Parse: func(text string) (err error) {
		*p, err = ParseCurve(text, false)
		return err
	}})
}
