package service

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/market/calendar"
)

const timeHelp = "years, a date or a tenor: 1.5, 2027-06-16 or 18M"

// declareDate is for a request that has no quotes. One that has takes the key from its [quoteSpec].
func (s *spec) declareDate(ks *request.Keys) {
	ks.Add(request.Key{Name: "date", Kind: request.Date, Help: "the valuation date, as YYYY-MM-DD (default that of the fit)", Parse: func(text string) (err error) {
		s.date, err = calendar.ParseDate(text)
		return err
	}})
}

func (s *spec) declareMaturity(ks *request.Keys, help string) {
	ks.Add(request.Key{Name: "maturity", Kind: request.Time, Help: help, Parse: func(text string) error {
		t, err := calendar.ParseTime(text)
		s.maturity = &t
		return err
	}})
}

// declareSpan declares a length of time, which starts on no particular date.
func declareSpan(ks *request.Keys, p *float64, name string, mayBeZero bool, help string) {
	ks.Add(request.Key{Name: name, Kind: request.Time, Help: help, Parse: func(text string) (err error) {
		switch *p, err = calendar.Years(text, 0); {
		case err != nil:
			return errors.New("must be years such as 1.5, or a tenor such as 18M")
		case !mayBeZero && *p <= 0:
			return errors.New("must be positive")
		}
		return nil
	}})
}

// dateOf returns the date of a fit's quotes, or zero. It takes a fit or nil.
func dateOf(fit *calib.Fit) calendar.Date {
	if fit == nil {
		return 0
	}
	return dateOrZero(fit.Date)
}

// dateOrZero takes the date of a fit or of a surface, which is valid or empty.
func dateOrZero(text string) calendar.Date {
	date, _ := calendar.ParseDate(text)
	return date
}

// today returns the valuation date: the spec's own, or else the fit's or the latest of its assets', or else zero.
func (s spec) today(fit *calib.Fit) calendar.Date { return cmp.Or(s.date, dateOf(fit), s.latestDate()) }

// inYears turns the time that a key gives into years from today.
func inYears(key string, t calendar.Time, today calendar.Date) (float64, error) {
	years, err := t.Years(today)
	switch date := t.Date(today); {
	case err != nil:
		return 0, request.Wrong(key, askForDate(fmt.Errorf("%s is %v, %w", key, date, err)))
	case date != 0 && date < today:
		return 0, request.Errorf(key, "%s is %v, must not be before the valuation date, %v", key, date, today)
	}
	return years, nil
}

// askForDate says how to mend an error that comes from the lack of a valuation date.
func askForDate(err error) error {
	if errors.Is(err, calendar.ErrNoToday) {
		return fmt.Errorf("%w; give it with --date", err)
	}
	return err
}
