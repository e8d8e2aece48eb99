package script

import (
	"reflect"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// namedDates are those of one term.
type namedDates struct {
	termField
	times []float64
}

// fillDates reads a schedule. An int is given the number of its dates, and a list their times.
func (p *Product) fillDates(term termField, t *terms.Reader) error {
	rule := terms.Rule{List: term.Name, Least: 1, Most: contract.MaxDates, Event: "fixing", Pays: p.script.methods.observePays}
	if p.script.schedules() > 1 {
		rule.Event = term.Name
		t.Exclude("several schedules", "every")
	}
	if term.isRight() {
		rule.Event, rule.Pays = "exercise", true
	}
	if term.kind == reflect.Int {
		rule.Count, rule.List = term.Name, ""
	}
	d := t.Schedule(rule)
	if earlier := d.Earlier(); len(earlier) > 0 {
		t.Fail("%s: the fixing of %v is past, and a script has no past values: it must have only dates to come, and its state as terms", term.Name, earlier[0])
	}
	if t.Err != nil {
		return t.Err
	}
	times, err := contract.Schedule(p.maturity, d.Count, d.WithToday(p.maturity))
	if err != nil {
		return err
	}
	p.schedules = append(p.schedules, namedDates{term, times})
	if term.kind == reflect.Int {
		p.set(term.field, int(term.check(t, float64(len(times)))))
		return t.Err
	}
	p.times = append(p.times, len(p.object.Values))
	p.set(term.field, term.checkList(t, slices.Clone(times)))
	return t.Err
}

// joinSchedules sets the dates of the contract. Those of two schedules that only rounding parts become one.
func (p *Product) joinSchedules() {
	for _, s := range p.schedules {
		p.dates = append(p.dates, s.times...)
	}
	if len(p.schedules) > 1 {
		slices.Sort(p.dates)
		p.dates = slices.CompactFunc(p.dates, sameDate)
	}
}

func sameDate(a, b float64) bool { return max(a-b, b-a) < 1e-12 }

// placed returns a schedule among the contract's dates.
func (p *Product) placed(own namedDates) schedule {
	s := schedule{name: own.Name, count: len(own.times), sparse: len(own.times) < len(p.dates)}
	for i, next := 0, 0; i < len(p.dates) && s.sparse; i++ {
		if next < s.count && (sameDate(own.times[next], p.dates[i]) || own.times[next] < p.dates[i]) {
			s.numbers, next = append(s.numbers, float64(next)), next+1
		} else {
			s.numbers = append(s.numbers, float64(-1-min(next, s.count-1)))
		}
	}
	return s
}
