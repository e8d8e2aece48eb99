package terms

import (
	"math"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
)

const (
	daysPerYear = 365
	// businessDaysPerYear stands in for a calendar where there is no valuation date.
	businessDaysPerYear = 252
	// shortestStub is the least time from a monthly or longer period's date to the maturity. A nearer date is the maturity's.
	shortestStub = 6.5 / daysPerYear
)

var frequencies = map[string]string{"daily": "1D", "weekly": "1W", "monthly": "1M", "quarterly": "3M", "semiannual": "6M", "annual": "1Y"}

// frequency returns the period of a term such as 3M or daily, and whether it is one.
func (t *Reader) frequency(name string) (calendar.Tenor, bool) {
	text := strings.ToLower(strings.TrimSpace(t.values[name]))
	if tenor, ok := frequencies[text]; ok {
		text = tenor
	}
	period, err := calendar.ParseTenor(text)
	return period, err == nil && period != calendar.Tenor{}
}

// IsFrequency reports whether a term is one such as 3M or daily.
func (t *Reader) IsFrequency(name string) bool {
	_, ok := t.frequency(name)
	return ok
}

// IsTimes reports whether a term is a frequency, or has a date or a tenor first in its list.
func (t *Reader) IsTimes(name string) bool {
	first, _, _ := strings.Cut(t.values[name], "/")
	time, err := calendar.ParseTime(first)
	return t.IsFrequency(name) || err == nil && time.Date(1) != 0
}

// Periodic reads a frequency, and returns its dates after the start. The last is the maturity.
func (t *Reader) Periodic(name string) (times []Time) {
	period, ok := t.frequency(name)
	if !ok {
		t.Fail("%s is %.40q, must be a tenor such as 3M or 1W, or daily, weekly, monthly, quarterly, semiannual or annual", name, t.Text(name))
		return nil
	}
	daily := period == calendar.Tenor{Days: 1}
	if t.today != 0 {
		roll := t.roll
		if daily {
			roll = calendar.Following
		}
		for _, date := range t.calendar.Schedule(t.nearestDate(t.Start.Years), t.nearestDate(t.Maturity.Years), period, roll) {
			times = append(times, t.on(date))
		}
		times = times[:len(times)-1]
	} else {
		for n := 1; len(times) == 0 || times[len(times)-1].Years < t.Maturity.Years; n++ {
			years := float64(n*period.Months)/12 + float64(n*period.Days)/daysPerYear
			if daily {
				years = float64(n) / businessDaysPerYear
			}
			times = append(times, at(t.Start.Years+years))
		}
	}
	latest := t.Maturity.Years - contract.Shortest
	if period.Months > 0 {
		latest -= shortestStub
	}
	return append(slices.DeleteFunc(times, func(time Time) bool { return time.Years > latest }), t.Maturity)
}

// at returns a time that was computed, which is today if only rounding says otherwise.
func at(years float64) Time {
	if math.Abs(years) < contract.Shortest {
		return Time{}
	}
	return Time{Years: years}
}

func (t *Reader) nearestDate(years float64) calendar.Date {
	return t.today + calendar.Date(math.Round(years*daysPerYear))
}

// Dates is a product's schedule.
type Dates struct {
	Count int       // of equally spaced dates to come
	Own   []float64 // or else those to come, in years
	Past  []Time    // the others. Today's date is among them: its fixing is known.

	Continuous bool // in place of all those
}

// Split divides times into those that are past and those to come.
func Split(times []Time) (d Dates) {
	for _, time := range times {
		if time.Years <= 0 {
			d.Past = append(d.Past, time)
		} else {
			d.Own = append(d.Own, time.Years)
		}
	}
	return d
}

// Earlier returns the dates before today.
func (d Dates) Earlier() []Time {
	if n := len(d.Past); n > 0 && d.Past[n-1].Years == 0 {
		return d.Past[:n-1]
	}
	return d.Past
}

// WithToday returns the dates to come for a product that has no past, with today's among them as the earliest that can be simulated.
func (d Dates) WithToday(maturity float64) []float64 {
	if len(d.Earlier()) == len(d.Past) || len(d.Own) > 0 && d.Own[0] <= contract.Shortest {
		return d.Own
	}
	return append([]float64{min(contract.Shortest, maturity)}, d.Own...)
}

// Rule says which terms give a schedule, beside every and start.
type Rule struct {
	Count, List string // names of terms, either of which may be empty; a frequency may stand for the count, or else for the list
	Least, Most int    // of the count
	Continuous  bool   // whether the count may be that word

	Event string // what happens on the dates
	Pays  bool   // whether a sum may be fixed on them
}

// Schedule reads a count of dates, a list of them or a frequency.
func (t *Reader) Schedule(rule Rule) Dates {
	name, or := rule.Count, ""
	if rule.Continuous {
		or = "continuous or "
	}
	var times []Time
	count := 0
	switch listed := t.IsGiven(rule.List); {
	case t.hasCommon("every"):
		t.Exclude("every", rule.Count, rule.List)
		times = t.Periodic("every")
	case t.IsFrequency(name):
		t.Exclude(name, rule.List)
		times = t.Periodic(name)
	case name == "" && t.IsFrequency(rule.List):
		times = t.Periodic(rule.List)
	case name == "":
		t.Verbatim(rule.List) // which must be given, if only as none
		times = t.Times(rule.List)
	case rule.Continuous && t.Has(name) && strings.EqualFold(t.Text(name), "continuous"):
		if !listed {
			return Dates{Continuous: true}
		}
		if times = t.Times(rule.List); t.IsGiven(name) {
			t.Fail("%s is %q, must be left out with %s", name, t.Text(name), rule.List)
		}
	case listed:
		if times = t.Times(rule.List); t.Has(name) {
			count = t.Whole(name, or, 1, rule.Most)
		}
	default:
		count = t.Whole(name, or, rule.Least, rule.Most)
		for _, years := range contract.EvenDates(t.Maturity.Years-t.Start.Years, count) {
			times = append(times, at(min(t.Start.Years+years, t.Maturity.Years)))
		}
		if count > 0 {
			times[count-1] = t.Maturity
		}
		if t.Start.Years == 0 {
			t.note(rule, times)
			return Dates{Count: count}
		}
	}
	t.note(rule, times)
	d := Split(times)
	if count != len(times) || len(d.Past) == 0 {
		d.Count = count // which the product checks against its dates
	}
	return d
}

// note records a schedule. Listed payments are those of the first.
func (t *Reader) note(rule Rule, times []Time) {
	if t.dates == nil {
		t.dates, t.datesPay = times, rule.Pays
	}
	t.Record(rule.Event, rule.Pays, times...)
}

// Exclude refuses other terms beside one that has a value.
func (t *Reader) Exclude(name string, others ...string) {
	for _, other := range others {
		if t.IsGiven(other) {
			t.Fail("%s is %.40q, must be left out with %s", other, t.Text(other), name)
		}
	}
}

// Fixings reads the terms fixings and dates. None need be to come if some are past.
func (t *Reader) Fixings(begun bool) Dates {
	rule := Rule{Count: "fixings", List: "dates", Least: 1, Most: contract.MaxDates, Event: "fixing"}
	if begun {
		rule.Least = 0
	}
	return t.Schedule(rule)
}

// Monitoring reads the terms monitoring and dates.
func (t *Reader) Monitoring() Dates {
	return t.Schedule(Rule{Count: "monitoring", List: "dates", Least: 1, Most: contract.MaxDates, Continuous: true, Event: "monitoring"})
}

// Begun returns the dates that are past, after the start if that is past too. The start must not be to come.
func (t *Reader) Begun(d Dates) []Time {
	if t.Start.Years > 0 {
		t.Fail("start is %v, must not be after today for this product", t.Start)
	}
	if t.Start.Years < 0 && (len(d.Past) == 0 || t.Start.Years < d.Past[0].Years) {
		return append([]Time{t.Start}, d.Past...)
	}
	return d.Past
}

// Past reads the term past: the spot on each of some dates. Today's may be left out, and is then today's spot.
// Without such dates the list may have any length. Or else names what the product takes in its place, if anything.
func (t *Reader) Past(dates []Time, orElse string) []float64 {
	values := t.Numbers("past")
	if err := contract.CheckList("past", values, contract.MaxDates, contract.CheckPositive); err != nil {
		t.Fail("%w", err)
	}
	switch earlier := (Dates{Past: dates}).Earlier(); {
	case len(values) < len(earlier):
		t.Fail("the fixing of %v is past and has no value: past lists %d, must list the spot on the %d dates before today%s", earlier[len(values)], len(values), len(earlier), orElse)
	case len(values) > len(dates) && len(dates) > 0:
		t.Fail("past lists %d, must list no more than the %d dates up to today", len(values), len(dates))
	case len(values) < len(dates):
		values = append(values, t.Spot())
	}
	if t.Err != nil {
		return slices.Repeat([]float64{1}, len(dates))
	}
	return values
}

// Require refuses a trade that has been under way since a time, unless a term says what has happened.
func (t *Reader) Require(name string, since Time, meaning string) {
	if since.Years < 0 && !t.IsGiven(name) {
		t.Fail("no value for the term %s: %v is past, so it must say %s", name, since, meaning)
	}
}
