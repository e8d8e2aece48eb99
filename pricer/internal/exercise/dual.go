package exercise

import (
	"context"
	"math"

	"github.com/pathwise/pathwise/pricer/internal/engine"
)

const (
	// A decision gets inner paths in rounds, until its advantage is so many standard errors from changing the bound.
	margin      = 3
	fewestInner = 8
	innerGrowth = 4
	mostInner   = 2048
	// negligible is the error in an advantage that needs no more of them, as a share of the payoff's standard deviation.
	negligible = 1e-4
)

// decision is a date on which an outer path may exercise.
type decision struct {
	engine.Fork
	amount    float64 // its present value
	stops     bool    // whether the policy exercises
	deviation float64 // of an inner path, as the training saw it

	// Of what the inner paths pay beyond the amount, from the holder's side.
	paths, sum, squares float64
}

func (d *decision) advantage() float64 { return d.sum / d.paths }

func (d *decision) stdErr() float64 {
	return math.Sqrt(max(d.squares/d.paths-float64(d.advantage()*d.advantage()), d.deviation*d.deviation) / d.paths)
}

// Gap bounds what the policy loses against the best one on the same dates, from so many outer paths (Andersen and Broadie 2004).
//
// On each date on which an outer path may exercise, hedged inner paths branch off and follow the policy. They give the
// advantage A of waiting. The martingale of the policy's value leaves the gap as the mean of the largest of these, over the dates and the end:
//
//	the sum of A over the earlier dates on which the policy exercises, less this date's A if it waits.
//
// Noise in A raises that, so the inner paths gather where a decision is close, until its standard error is small enough.
func (p *Policy) Gap(ctx context.Context, outer int, enough float64) (engine.Estimate, error) {
	s, h := p.simulation, p.holder
	h.hedges = true
	study, err := s.NewStudy(ctx, p.position(h))
	if err != nil {
		return engine.Estimate{}, err
	}
	trunks, err := p.decisions(ctx, study, outer)
	if err != nil {
		return engine.Estimate{}, err
	}
	for round, paths := 1, fewestInner; paths <= mostInner; round, paths = round+1, paths*innerGrowth {
		open := unsettled(trunks, paths, max(enough, negligible*p.Deviation))
		forks := make([]engine.Fork, len(open))
		for i, d := range open {
			forks[i] = d.Fork
		}
		err := study.Branch(ctx, engine.ForBound.Seed(s.Seed, round), forks, func(i int, paid float64) {
			d, gain := open[i], float64(p.sign*(paid-open[i].amount))
			d.paths, d.sum, d.squares = d.paths+1, d.sum+gain, d.squares+float64(gain*gain)
		})
		if err != nil {
			return engine.Estimate{}, err
		}
	}
	gaps := make([]float64, len(trunks))
	for i, trunk := range trunks {
		sum := 0.0
		for _, d := range trunk {
			if d.stops {
				sum += d.advantage() // it counts at the next exercise, or at the end
				gaps[i] = max(gaps[i], sum)
			} else {
				gaps[i] = max(gaps[i], sum-d.advantage())
			}
		}
	}
	gap, deviation := moments(gaps)
	estimate := engine.Estimate{Value: gap, StdErr: deviation / math.Sqrt(float64(len(gaps)))}
	if !estimate.Finite() {
		return estimate, s.Overflow()
	}
	return estimate, nil
}

// Check is [Policy.Gap] on the steps that the training took, which costs less.
func (p Policy) Check(ctx context.Context, outer int, enough float64) (_ engine.Estimate, err error) {
	if p.simulation, err = trainingGrid(p.simulation, p.Paths); err != nil {
		return engine.Estimate{}, err
	}
	return p.Gap(ctx, outer, enough)
}

// decisions draws the outer paths.
func (p *Policy) decisions(ctx context.Context, study *engine.Study, outer int) (trunks [][]decision, err error) {
	s := p.simulation
	err = study.Trunks(ctx, engine.ForBound.Seed(s.Seed, 0), outer, func(outputs []float64) error {
		var trunk []decision
		for date := range s.Contract.Dates {
			if note := outputs[date*(1+noteSize)+1:]; note[noteAllowed] > 0 {
				trunk = append(trunk, decision{
					Fork:   engine.Fork{Trunk: len(trunks), Date: date},
					amount: note[noteAmount] * p.discounts[date+1], stops: note[noteAdvantage] < 0, deviation: note[noteDeviation],
				})
			}
		}
		trunks = append(trunks, trunk)
		return nil
	})
	return trunks, err
}

// unsettled returns the decisions that need more inner paths, and sets their forks to bring them to so many.
func unsettled(trunks [][]decision, paths int, enough float64) (open []*decision) {
	for _, trunk := range trunks {
		slack := 0.0 // what the earlier exercises keep this date below the largest
		for i := range trunk {
			d := &trunk[i]
			if d.paths == 0 {
				d.Paths, open = paths, append(open, d)
				continue
			}
			room := slack + d.advantage()
			if d.stops {
				room = slack - d.advantage()
				slack = max(room, 0)
			}
			if noise := d.stdErr(); math.Abs(room) < margin*noise && noise > enough || room < 0 && d.paths < 100 {
				d.Paths, open = min(paths, int(d.paths)*innerGrowth*innerGrowth)-int(d.paths), append(open, d)
			}
		}
	}
	return open
}
