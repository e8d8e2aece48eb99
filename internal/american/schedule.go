package american

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
)

const sameTime = limit.SameTime

// instant is all that an exercise at some time needs of the market. The spot is then forward·e^X + escrow.
type instant struct{ time, forward, escrow, discount float64 }

func (o Option) instantAt(m market.Market, netSpot, t float64) instant {
	return instant{t, netSpot * math.Exp(m.Growth(t)), m.Escrow(t), m.Discount(o.paidAt(t))}
}

// european returns today's value of an option that can be exercised only then.
func (at instant) european(typ market.OptionType, strike, sigma float64) float64 {
	if strike <= at.escrow {
		return at.discount * max(typ.Sign()*(at.forward+at.escrow-strike), 0)
	}
	return at.discount * market.Black(typ, at.forward, strike-at.escrow, at.time, sigma)
}

// exercise returns the terms of today's value of an exercise, which is stock·e^X - cash.
func (at instant) exercise(typ market.OptionType, strike float64) (stock, cash float64) {
	w := typ.Sign() * at.discount
	return w * at.forward, w * (strike - at.escrow)
}

// step goes back in time, through the end of its first stage to its start.
type step struct {
	length       float64
	stage, start instant // unset if the option is Bermudan
}

// period is the time between two neighbouring ex-dates, nodes of a curve or Bermudan dates.
type period struct {
	ends  []instant // at which the option may be exercised as the period ends: after a drop, and before it
	steps []step    // the latest first
}

// schedule is the times of a grid. It serves every strike, type and volatility.
type schedule struct {
	periods           []period // the latest first
	continuous        bool
	maturity, netSpot float64
	first             float64 // the earliest time at which the value gains a kink
	carry             float64 // the size of the drift of the spot in the first period
	steps             int
}

// firstStage is the share of a TR-BDF2 step that the trapezoid rule takes. It gives both stages one matrix.
const firstStage = 2 - math.Sqrt2

// newSchedule returns a schedule whose steps halve with each level.
func (o Option) newSchedule(m market.Market, level int) *schedule {
	return o.scheduleOn(m, o.breaks(m.Dividends, m.Rate.Times(), m.Dividend.Times()), level)
}

// scheduleOn is newSchedule for periods that meet at these times.
func (o Option) scheduleOn(m market.Market, times []float64, level int) *schedule {
	const steps = 12 // of a period as long as the option
	s := &schedule{continuous: o.Dates == nil, maturity: o.Maturity, netSpot: m.Spot - m.Escrow(0), first: o.Maturity}
	carry := func(t float64) float64 { return m.Rate.Integral(t) - m.Dividend.Integral(t) }
	end := o.atMaturity(m)
	for i := len(times) - 2; i >= 0; i-- {
		start := o.instantAt(m, s.netSpot, times[i])
		length, base := end.time-start.time, carry(start.time)
		within := func(t float64) instant {
			growth := math.Exp(carry(t) - base)
			return instant{t, start.forward * growth, start.escrow * growth, m.Discount(o.paidAt(t))}
		}
		p := period{steps: make([]step, int(math.Ceil(steps*math.Sqrt(length/o.Maturity)))<<level)}
		if !s.continuous || end.time == o.Maturity {
			p.ends = append(p.ends, end)
		}
		if before := within(end.time); s.continuous && before.forward+before.escrow > (end.forward+end.escrow)*(1+1e-12) {
			p.ends = append(p.ends, before)
		}
		if p.ends != nil {
			s.first = end.time
		}
		// Steps are short after a kink, where the boundary moves fast, and towards today, where the Greeks are read.
		later := end.time
		for j := range p.steps {
			t := start.time + length*(1+math.Cos(math.Pi*float64(j+1)/float64(len(p.steps))))/2
			if p.steps[j].length = later - t; s.continuous {
				p.steps[j].stage, p.steps[j].start = within(later-firstStage*(later-t)), within(t)
			}
			later = t
		}
		s.periods, s.steps, s.carry = append(s.periods, p), s.steps+len(p.steps), math.Abs(carry(end.time)-base)/length
		end = start
	}
	return s
}

// breaks returns the times at which periods meet, from today to the maturity.
func (o Option) breaks(dividends []market.Dividend, nodes ...[]float64) []float64 {
	inner := o.Dates
	if inner == nil {
		inner = slices.Concat(nodes...)
		for _, d := range dividends {
			inner = append(inner, d.Time)
		}
		slices.Sort(inner)
	}
	times := []float64{0}
	for _, t := range inner {
		if t > times[len(times)-1]+sameTime && t < o.Maturity-sameTime {
			times = append(times, t)
		}
	}
	return append(times, o.Maturity)
}

// instants yields every instant at which the option may be exercised, the maturity first.
func (s *schedule) instants(yield func(instant) bool) {
	for _, p := range s.periods {
		for _, at := range p.ends {
			if !yield(at) {
				return
			}
		}
		for _, step := range p.steps {
			if s.continuous && (!yield(step.stage) || !yield(step.start)) {
				return
			}
		}
	}
}

func (s *schedule) last() instant { return s.periods[0].ends[0] }

// early reports whether some exercise pays more than that at the maturity would for the same X.
// If none does, waiting is always as good, because e^X is a martingale and the payoff is convex.
func (s *schedule) early(typ market.OptionType, strike float64) bool {
	const rounding = 1e-14
	lastStock, lastCash := s.last().exercise(typ, strike)
	kink := lastCash / lastStock
	for at := range s.instants {
		// Two such payoffs differ most at e^X = 0, at the kink of the last, or in their slopes.
		stock, cash := at.exercise(typ, strike)
		slack := rounding * (math.Abs(stock) + math.Abs(cash))
		if -cash > max(-lastCash, 0)+slack || stock > max(lastStock, 0)+slack || kink > 0 && stock*kink-cash > slack {
			return true
		}
	}
	return false
}
