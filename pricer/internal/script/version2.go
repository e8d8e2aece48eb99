package script

import (
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// version2 is the struct of a script of that version. It need not have all of these methods.
type version2 interface {
	Start(today payoff.Point)
	Observe(p payoff.Point) float64
	Cross(l payoff.Leg) float64
	Value(end payoff.Point) float64
	Exercise(p payoff.Point) (amount float64, allowed bool)
	State(p payoff.Point) []float64
}

// schedule is one of a script's, among the dates of all.
type schedule struct {
	name  string
	count int
	// For each date of the contract, the number of the schedule's date that falls on it, or else -1 less
	// that of its next date, or of its last. It is empty if the schedule has all dates.
	numbers []float64 `kernel:"table"`
	sparse  bool
}

// on returns a point as the schedule sees it, and whether that is one of its dates.
func (s *schedule) on(p payoff.Point) (seen payoff.Point, due bool) {
	if p.Schedule = s.name; !s.sparse {
		return p, true
	}
	number := payoff.Gather(s.numbers, float64(p.Date))
	p.Date = int(max(number, -1-number))
	return p, number >= 0
}

// scheduled is the payoff of a script of version 2. Its bools are compiled in, so it adds no operation but for its schedules.
type scheduled struct {
	user      version2
	has       methods
	schedules []schedule // on which it observes
	right     schedule   // on which it may be ended
}

func (s *scheduled) Start(today payoff.Point) {
	if s.has.starts {
		s.user.Start(today)
	}
}

func (s *scheduled) Observe(at payoff.Point) (paid float64) {
	for i := range s.schedules {
		switch p, due := s.schedules[i].on(at); {
		case !due:
		case s.has.observePays:
			paid += s.user.Observe(p)
		default:
			s.user.Observe(p)
		}
	}
	return paid
}

func (s *scheduled) Cross(l payoff.Leg) float64 {
	if s.has.crossPays {
		return s.user.Cross(l)
	}
	if s.has.crosses {
		s.user.Cross(l)
	}
	return 0
}

func (s *scheduled) Value(end payoff.Point) float64 {
	if end.Date = 0; len(s.schedules) > 0 {
		end.Date = s.schedules[0].count
	}
	return s.user.Value(end)
}

func (s *scheduled) Exercise(at payoff.Point) (amount float64, allowed bool) {
	p, due := s.right.on(at)
	amount, allowed = s.user.Exercise(p)
	return amount, due && allowed
}

func (s *scheduled) State(at payoff.Point) []float64 {
	p, _ := s.right.on(at)
	return s.user.State(p)
}
