package service

import (
	"cmp"
	"context"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market/calendar"
)

// quoted returns the assets whose models are fitted for the request.
func (s spec) quoted() (quoted []*asset) {
	for _, a := range s.assets {
		if a.quotesPath != "" {
			quoted = append(quoted, a)
		}
	}
	return quoted
}

// calibrateAssets reads every file before it fits any, and then fits them side by side.
func (s *Service) calibrateAssets(ctx context.Context, r *TradeRequest, check func() error) error {
	quoted := r.spec.quoted()
	if quoted == nil {
		return nil
	}
	for _, a := range quoted {
		if err := a.readQuotes(r.spec); err != nil {
			return a.blame(err)
		}
	}
	if err := check(); err != nil {
		return err
	}
	for _, a := range quoted {
		s.Observer.Warn(a.named(a.day.Warnings)...)
	}
	meter := newBookProgress(s.Observer.Begin("fitting "+words.Counted(len(quoted), "asset")), len(quoted))
	defer meter.Stop()
	work, ctx := errgroup.WithContext(ctx)
	work.SetLimit(runtime.GOMAXPROCS(0))
	for _, a := range quoted {
		work.Go(func() error {
			share := sharedProgress{s.Observer, meter.follow(1)}
			defer share.Set(1, 1)
			return a.blame(Guard(func() error { return a.fitDay(ctx, &Service{Observer: share}, r.mc) }))
		})
	}
	return work.Wait()
}

// sharedProgress is an observer whose work is a part of another's.
type sharedProgress struct {
	Observer
	set func(done, total int64)
}

func (p sharedProgress) Begin(string) Progress { return p }
func (p sharedProgress) Set(done, total int64) { p.set(done, total) }
func (p sharedProgress) Stop()                 {}

// readQuotes takes the trade's date unless the quotes are of one other day, and the trade's rate if they cannot be read without one.
func (a *asset) readQuotes(trade spec) error {
	read := func(q quoteSpec) error {
		m := a.spec.marketSpec
		err := a.readDay(nil, q, m)
		if err != nil && m.rate == nil && trade.rate != nil && !a.isQuanto() {
			m.rate = trade.rate
			return a.readDay(nil, q, m)
		}
		return err
	}
	dated := a.quotes
	dated.options.Date = cmp.Or(dated.options.Date, trade.date.String())
	err := read(dated)
	if err != nil && dated.options.Date != a.quotes.options.Date && read(a.quotes) == nil {
		return nil
	}
	return err
}

func (a *asset) quoteDate() string {
	if a.fit == nil {
		return ""
	}
	return cmp.Or(a.fit.Date, "no stated date")
}

// latestDate returns that of the assets' quotes and fits, or zero.
func (s spec) latestDate() (latest calendar.Date) {
	for _, a := range s.assets {
		latest = max(latest, dateOf(a.fit))
	}
	return latest
}

// differentDates warns of assets whose quotes are of different days. With a valuation date, each asset has its own warning.
func (s spec) differentDates() []string {
	var dates []string
	differ, latest := false, s.latestDate()
	for _, a := range s.assets {
		if date := dateOf(a.fit); date != 0 {
			dates, differ = append(dates, fmt.Sprintf("%.40s %v", a.name, date)), differ || date != latest
		}
	}
	if !differ || s.date != 0 {
		return nil
	}
	return []string{fmt.Sprintf("the assets' quotes are of different dates (%s): each market is taken as it stood, and the trade is valued on %v", words.Join(dates), latest)}
}
