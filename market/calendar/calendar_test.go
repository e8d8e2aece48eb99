package calendar

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func date(text string) Date { return must(ParseDate(text)) }

func TestTimesInYears(t *testing.T) {
	for _, c := range []struct {
		text, today string
		want        float64
	}{
		{"1.5", "2026-01-02", 1.5},
		{"18M", "", 1.5},
		{"1.5y", "", 1.5},
		{"2W", "", 14.0 / 365},
		{"18m", "2026-01-02", 546.0 / 365},
		{"1Y6M", "2026-01-02", 546.0 / 365},
		{"1Y", "2027-06-01", 366.0 / 365},
		{"1M", "2026-01-31", 28.0 / 365},
		{"1Y", "2028-02-29", 1},
		{"0D", "2026-01-02", 0},
		{" 2027-06-16 ", "2026-06-16", 1},
		{"2027-06-16T00:00:00Z", "2026-06-16", 1},
		{"2026-6-1", "2026-06-16", -15.0 / 365},
	} {
		today, _ := ParseDate(c.today)
		if got, err := Years(c.text, today); got != c.want || err != nil {
			t.Errorf("%q on %q: got %v, %v, want %v", c.text, c.today, got, err, c.want)
		}
	}
	if _, err := Years("2027-06-16", 0); !errors.Is(err, ErrNoToday) {
		t.Errorf("a date without today gives %v", err)
	}
	for text, want := range map[string]string{
		"2026-02-29": "exists", "2026-13-01": "exists", "1899-12-31": "1900", "0.1Y": "whole months",
		"": "years", "NaN": "years", "3X": "years", "6M1Y": "years", "16/06/2027": "years", "2027-06-16 12:00": "time of day",
	} {
		if _, err := ParseTime(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error is %v, want one with %q", text, err, want)
		}
	}
}

// closedDays lists the Mondays to Fridays of some years on which a market is closed.
func closedDays(name string, from, to int) (days []string) {
	c := must(Parse(name))
	for d := civil(from, 1, 1); d < civil(to+1, 1, 1); d++ {
		if (Calendar{}).IsBusinessDay(d) && !c.IsBusinessDay(d) {
			days = append(days, d.String()[len("2026-"):])
		}
	}
	return days
}

func TestHolidaysAreTheExchanges(t *testing.T) {
	for _, c := range []struct {
		name string
		year int
		want string
	}{
		{"nyse", 2026, "01-01 01-19 02-16 04-03 05-25 06-19 07-03 09-07 11-26 12-25"},
		{"NYSE", 2021, "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24"}, // open on Juneteenth and New Year's Eve
		{"nasdaq", 2025, "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25"},
		{"lse", 2022, "01-03 04-15 04-18 05-02 06-02 06-03 08-29 09-19 12-26 12-27"},
		{"target", 2026, "01-01 04-03 04-06 05-01 12-25"},
		{"xetra", 2026, "01-01 04-03 04-06 05-01 12-24 12-25 12-31"},
		{"six", 2025, "01-01 01-02 04-18 04-21 05-01 05-29 06-09 08-01 12-24 12-25 12-26 12-31"},
		{"target/lse+2026-11-27", 2026, "01-01 04-03 04-06 05-01 05-04 05-25 08-31 11-27 12-25 12-28"},
		{"weekdays", 2026, ""},
	} {
		if got := strings.Join(closedDays(c.name, c.year, c.year), " "); got != c.want {
			t.Errorf("%s in %d is closed on %s, want %s", c.name, c.year, got, c.want)
		}
	}
	// The lengths of QuantLib 1.44's holidayList.
	for name, want := range map[string]int{"nyse": 568, "lse": 478, "target": 287, "eurex": 373} {
		if got := len(closedDays(name, 2002, 2060)); got != want {
			t.Errorf("%s has %d holidays from 2002 to 2060, want %d", name, got, want)
		}
	}
	if saturday := date("2026-01-03"); !must(Parse("everyday")).IsBusinessDay(saturday) || must(Parse("everyday/nyse")).IsBusinessDay(saturday) {
		t.Error("a Saturday must be a business day by everyday alone")
	}
}

func TestRollsAndMonthEnds(t *testing.T) {
	var c Calendar
	for rule, want := range map[Roll]string{
		Following:         "[2026-02-02 2026-03-02 2026-03-31 2026-04-30 2026-06-01]",
		ModifiedFollowing: "[2026-01-30 2026-02-27 2026-03-31 2026-04-30 2026-05-29]",
		Preceding:         "[2026-01-30 2026-02-27 2026-03-31 2026-04-30 2026-05-29]",
		Unadjusted:        "[2026-01-31 2026-02-28 2026-03-31 2026-04-30 2026-05-31]",
	} {
		if got := fmt.Sprint(c.Schedule(date("2025-12-31"), date("2026-05-31"), Tenor{Months: 1}, rule)); got != want {
			t.Errorf("rule %d gives %s, want %s", rule, got, want)
		}
	}
	if got := c.Roll(date("2026-01-03"), ModifiedFollowing); got != date("2026-01-05") {
		t.Errorf("within a month, modified following gives %v", got)
	}
}

func TestSchedulesIncreaseOverBusinessDays(t *testing.T) {
	random, c := rand.New(rand.NewPCG(1, 2)), must(Parse("nyse/six"))
	for range 200 {
		start := date("2020-01-01") + Date(random.IntN(4000))
		end, period := start+Date(7+random.IntN(800)), Tenor{random.IntN(3), 1 + random.IntN(9)}
		dates := c.Schedule(start, end, period, Roll(random.IntN(3)))
		for i, d := range dates {
			if n := 1 + random.IntN(9); !c.IsBusinessDay(d) || d <= start || i > 0 && d <= dates[i-1] || c.AddBusinessDays(c.AddBusinessDays(d, n), -n) != d {
				t.Fatalf("from %v to %v every %v: %v", start, end, period, dates)
			}
		}
	}
	if daily := must(Parse("nyse")).Schedule(date("2025-12-31"), date("2026-12-31"), Tenor{Days: 1}, Following); len(daily) != 251 || slices.Contains(daily, date("2026-04-03")) {
		t.Errorf("2026 has %d trading days in New York, want 251", len(daily))
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"1.5", "1Y6M", "2027-06-16", "nyse/2026-11-27", "999Y9999M"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDate(text); err == nil && date(d.String()) != d {
			t.Errorf("%q is printed as %v", text, d)
		}
		if years, err := Years(text, date("2026-01-02")); err == nil && (math.IsNaN(years) || math.IsInf(years, 0)) {
			t.Errorf("%q is %v years", text, years)
		}
		if c, err := Parse(text); err == nil && !c.IsBusinessDay(c.Roll(date("2026-11-27"), Following)) {
			t.Errorf("%q rolls to a holiday", text)
		}
	})
}
