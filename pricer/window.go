package pricer

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// Window is the time in which a barrier can be hit, in years from today and with both ends.
// Monitoring dates outside it do not count. Either end may be past.
type Window struct{ From, To float64 }

func (w *Window) holds(time float64) bool {
	return w == nil || time >= w.From-contract.Shortest && time <= w.To+contract.Shortest
}

// watch is when a barrier can still be hit.
type watch struct {
	today      bool
	continuous bool
	dates      []float64 // the monitoring dates, or else the ends of a continuous window that are within the life
	last       float64   // the latest time of all
}

// watch applies a window, which may be nil, to monitoring dates. With none, monitoring is continuous.
func (w *Window) watch(maturity float64, dates []float64) (watch, error) {
	switch {
	case w == nil && len(dates) == 0:
		return watch{today: true, continuous: true, last: maturity}, nil
	case w == nil:
		return watch{today: true, dates: dates, last: dates[len(dates)-1]}, nil
	case !(w.From <= w.To && w.To <= maturity):
		return watch{}, fmt.Errorf("window is from %v to %v, must be in that order and end by the maturity, %v", w.From, w.To, maturity)
	}
	within := watch{today: w.holds(0), last: w.To}
	switch {
	case w.To <= contract.Shortest:
	case len(dates) > 0:
		within.dates = slices.DeleteFunc(slices.Clone(dates), func(date float64) bool { return !w.holds(date) })
		if n := len(within.dates); n > 0 {
			within.last = within.dates[n-1]
		} else if !within.today {
			return watch{}, fmt.Errorf("window is from %v to %v, must hold a monitoring date", w.From, w.To)
		}
	default:
		within.continuous = w.From < w.To
		if !within.today {
			within.dates = []float64{w.From}
		}
		if within.continuous && w.To < maturity {
			within.dates = append(within.dates, w.To)
		}
	}
	return within, nil
}

// follow makes the state look only when the barrier is watched, in a contract with these dates.
func (f *barrierState) follow(w watch, dates []float64) {
	f.closedToday, f.skips, f.gated = !w.today, len(dates) > len(w.dates), w.continuous && len(w.dates) > 0
	open := w.continuous && w.today
	for i := 0; i < len(dates) && (f.skips || f.gated); i++ {
		_, own := slices.BinarySearch(w.dates, dates[i])
		if own && w.continuous {
			open = !open
		}
		f.monitored, f.open = append(f.monitored, contract.Flag(own)), append(f.open, contract.Flag(open))
	}
}

// thin returns the state that stands for a watch on only those of its dates that are among some, and those dates.
// On equally spaced dates a level acts like a continuous one that is 0.5826 σ √Δt further away (Broadie, Glasserman and Kou 1997).
func (f barrierState) thin(w watch, some []float64) (barrierState, []float64) {
	const overshoot = 0.5826
	kept := slices.DeleteFunc(slices.Clone(w.dates), func(date float64) bool {
		_, among := slices.BinarySearch(some, date)
		return !among
	})
	span := w.last - w.dates[0]
	f.thinned, f.lead = true, overshoot*(math.Sqrt(span/float64(max(len(kept), 1)))-math.Sqrt(span/float64(len(w.dates))))
	return f, kept
}

var windowTerm = Term{Name: "window", Meaning: "the first and the last time at which the barrier can be hit: 3M/9M", Default: terms.None}

// readWindow returns the window of a barrier with these monitoring dates, or nil for the whole life. It opens no
// sooner than the schedule starts. If it needs to know, it insists on the term hit for what is past.
func readWindow(t *terms.Reader, d terms.Dates, needsHit bool) *Window {
	var w *Window
	since := t.Start
	switch ends := t.Times("window"); {
	case len(ends) == 2:
		w, since = &Window{ends[0].Years, ends[1].Years}, ends[0]
		t.Record("window opens", false, ends[0])
		t.Record("window closes", false, ends[1])
	case len(ends) > 0:
		t.Fail("window is %.40q, must be two times, such as 3M/9M", t.Text("window"))
	case t.Start.Years > 0:
		w = &Window{t.Start.Years, t.Maturity.Years}
	}
	if !d.Continuous {
		since = terms.Time{}
		if i := slices.IndexFunc(d.Past, func(date terms.Time) bool { return w.holds(date.Years) }); i >= 0 {
			since = d.Past[i]
		}
	}
	if needsHit {
		t.Require("hit", since, "whether the barrier has been hit: true or false")
	}
	if n := len(d.Past); n > 0 && len(d.Own) == 0 {
		// No date is to come, which a product would take for continuous monitoring.
		last := d.Past[n-1].Years
		if !w.holds(last) {
			last = -1
		}
		return &Window{last, last}
	}
	return w
}
