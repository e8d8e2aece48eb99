package main

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// The holidays of the New York Stock Exchange in the life of examples/autocallable.yaml.
var newYorkHolidays = strings.Fields(`2025-11-27 2025-12-25 2026-01-01 2026-01-19 2026-02-16 2026-04-03 2026-05-25 2026-06-19 2026-07-03
	2026-09-07 2026-11-26 2026-12-25 2027-01-01 2027-01-18 2027-02-15 2027-03-26 2027-05-31 2027-06-18 2027-07-05 2027-09-06`)

// tradingDay is a close in the life of that note.
type tradingDay struct {
	years, dividends float64 // the second is the value then of those still to come
	discount         float64 // of the payment, if it is a fixing
	callable         bool
}

func tradingDays(rate float64) (days []tradingDay) {
	day := func(year, month, day int) time.Time {
		return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	}
	next := func(d time.Time) time.Time {
		for d = d.AddDate(0, 0, 1); d.Weekday() == time.Saturday || d.Weekday() == time.Sunday || slices.Contains(newYorkHolidays, d.Format(time.DateOnly)); {
			d = d.AddDate(0, 0, 1)
		}
		return d
	}
	today := day(2025, 11, 21)
	years := func(d time.Time) float64 { return d.Sub(today).Hours() / 24 / 365 }
	exDates, amounts := []time.Time{day(2025, 12, 12), day(2026, 6, 12), day(2026, 12, 11), day(2027, 6, 11)}, []float64{1.6, 1.6, 1.7, 1.7}
	for d, quarter := today, 1; quarter <= 8; d = next(d) {
		here := tradingDay{years: years(d)}
		for i, ex := range exDates {
			if ex.After(d) {
				here.dividends += amounts[i] * math.Exp(-rate*(years(ex)-here.years))
			}
		}
		if !d.Before(day(2025, 10+3*quarter, 3)) {
			here.discount, here.callable = math.Exp(-rate*years(next(next(next(d))))), quarter >= 2
			quarter++
		}
		days = append(days, here)
	}
	return days
}

// plainNote simulates the note with nothing of pathwise. The spot less its dividends to come is lognormal.
func plainNote(sigma float64, paths int) (price, stdErr float64) {
	const rate, spot, initial = 0.04, 241.5, 250
	days, random := tradingDays(rate), rand.New(rand.NewPCG(1, 2))
	var sum, squares float64
	for range paths {
		net, hit, value := spot-days[0].dividends, false, 0.0
		for i, day := range days[1:] {
			dt := day.years - days[i].years
			net *= math.Exp((rate-sigma*sigma/2)*dt + sigma*math.Sqrt(dt)*random.NormFloat64())
			level := (net + day.dividends) / initial
			if hit = hit || level <= 0.6; level >= 0.7 {
				value += 25 * day.discount
			}
			if last := i == len(days)-2; last && hit {
				value += 1000 * min(level, 1) * day.discount
			} else if last || day.callable && level >= 1 {
				value += 1000 * day.discount
				break
			}
		}
		sum, squares = sum+value, squares+value*value
	}
	n := float64(paths)
	return sum / n, math.Sqrt(max(squares/n-sum*sum/(n*n), 0) / n)
}

func TestTheExampleNoteMatchesAPlainSimulation(t *testing.T) {
	path := filepath.Join(filepath.Dir(dax), "autocallable.yaml")
	if lines := strings.Count(readFile(t, path), "\n"); lines >= 25 {
		t.Errorf("the trade file has %d lines, must have under 25", lines)
	}
	paths, flags := 40_000, "--paths 65536"
	if testtool.Long() {
		paths, flags = 1_000_000, "--paths 1048576"
	}
	// Without volatility there is no noise to hide a day that is wrong.
	for _, c := range []struct {
		sigma float64
		paths int
		flags string
	}{{0.28, paths, flags}, {0, 1, "--paths 2 --params sigma=0"}} {
		status, stdout, stderr := call(t, "", "price --json --trade "+path+" "+c.flags)
		if status != 0 {
			t.Fatal(stderr)
		}
		got := decodeLines[struct{ Price, StdErr float64 }](t, stdout)[0]
		want, noise := plainNote(c.sigma, c.paths)
		t.Logf("%+v, and by the plain simulation %v ± %v", got, want, noise)
		if !(math.Abs(got.Price-want) <= 3*math.Hypot(got.StdErr, noise)+1e-6) {
			t.Errorf("at a volatility of %v the prices differ", c.sigma)
		}
	}
}
