package contract

import (
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
)

// Shortest is the least maturity, and the earliest date, in years.
const Shortest = 1e-9

// JustBefore returns the last time that sees the spot before the drop of an ex-date.
func JustBefore(exDate float64) float64 { return exDate - 4*limit.SameTime }

// Schedule returns a product's dates: its own, validated, or else count equally
// spaced ones, the last at maturity. With neither there are none.
func Schedule(maturity float64, count int, own []float64) ([]float64, error) {
	if len(own) == 0 {
		if err := CheckCount("the number of dates", count, 0); err != nil {
			return nil, err
		}
		return EvenDates(maturity, count), nil
	}
	if count != 0 && count != len(own) {
		return nil, fmt.Errorf("dates lists %d and the count of dates is %d, must be the same or left out", len(own), count)
	}
	if len(own) > MaxDates {
		return nil, fmt.Errorf("dates lists %d, must be at most %d", len(own), MaxDates)
	}
	for i, date := range own {
		if !(date >= min(Shortest, maturity) && date <= maturity) {
			return nil, fmt.Errorf("dates: number %d is %v, must be in [1e-9, %v], in years from today to the maturity", i+1, date, maturity)
		}
		if i > 0 && date <= own[i-1] {
			return nil, fmt.Errorf("dates: number %d is %v, must be after the %v before it", i+1, date, own[i-1])
		}
	}
	return slices.Clone(own), nil
}

// NamedSchedule is [Schedule] for a count that has a name, and that is at least least without own dates.
func NamedSchedule(maturity float64, name string, count, least int, own []float64) ([]float64, error) {
	if len(own) == 0 {
		if err := CheckCount(name, count, least); err != nil {
			return nil, err
		}
	} else if count != 0 && count != len(own) {
		return nil, fmt.Errorf("%s is %d, must be left out or be %d, the number of dates", name, count, len(own))
	}
	return Schedule(maturity, count, own)
}

// EvenDates returns i maturity/n for i = 1..n.
func EvenDates(maturity float64, n int) []float64 {
	dates := make([]float64, n)
	for i := range dates {
		dates[i] = maturity * (float64(i+1) / float64(n))
	}
	return dates
}

// FixingDates is [NamedSchedule] for fixings, of which none need be to come if some are past.
func FixingDates(maturity float64, count int, own []float64, begun bool) ([]float64, error) {
	if begun {
		return NamedSchedule(maturity, "fixings", count, 0, own)
	}
	return NamedSchedule(maturity, "fixings", count, 1, own)
}

// Thin returns about so many of the contract's dates: the key ones, the last, and others that are evenly spread between those.
func (c *Contract) Thin(count int) (some []float64) {
	from := -1
	for to, date := range c.Dates {
		if _, key := slices.BinarySearch(c.KeyDates, date); !key && to < len(c.Dates)-1 {
			continue
		}
		parts := min(max((2*count*(to-from)+len(c.Dates))/(2*len(c.Dates)), 1), to-from)
		for i := 1; i <= parts; i++ {
			some = append(some, c.Dates[from+(to-from)*i/parts])
		}
		from = to
	}
	return some
}
