package exercise

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

//go:embed holder.go follower.go basis.go option.go
var source embed.FS

func init() { kernels.Register[holder](source) }

// holder is the [engine.Policy] of whoever has the right. It pays what the contract pays until it exercises, less the gains of a hedge.
//
// Where dates stand for all times, a second holder goes along who may use only every other one, and so
// loses twice as much. Richardson's extrapolation is the first one's payoff, plus what that has over the second's.
type holder struct {
	right contract.Exercisable
	basis basis

	level        float64 // against which the spot is measured; zero takes today's
	stateLeads   bool    // whether the cells go by the third feature, and not by the volatility
	grows        bool    // whether values grow with the spot
	hedges       bool
	extrapolates bool
	table        []float64 `kernel:"table"` // see [basis]

	memories      []memory
	shift         float64   // from a log return to the log of the spot over the level
	first, second float64   // 1 until that holder exercises, and then 0
	ratios        []float64 // of the hedge, until the next date
	gain          float64   // of the hedge, since the date before
}

// memory is the sum of the variance's shocks so far, each of which decays at a rate. A few make up most of what a long memory holds.
type memory struct{ rate, time, sum float64 }

// Standing implements [engine.Policy].
func (h *holder) Standing() float64 {
	if h.extrapolates {
		return 2*h.first - h.second
	}
	return h.first
}

func (h *holder) Start(today payoff.Point) {
	h.right.Start(today)
	if h.level == 0 {
		h.level = today.Spot
	}
	if !today.Spread {
		h.shift = math.Log(today.Spot / h.level)
	}
	h.Resume()
	if h.basis.trained {
		// Today's row is trained on the first feature alone: it has the stretch zero for the others.
		cell, local := h.basis.locate(h.table, 0, h.features(today))
		h.rebalance(today, cell, local)
	}
}

// Resume implements [engine.Policy].
func (h *holder) Resume() { h.first, h.second = 1, 1 }

// Feel implements [engine.Policy].
func (h *holder) Feel(since engine.Shocks) {
	for i := 0; i < len(h.memories) && len(since.Noise) > 0; i++ {
		h.memories[i].sum += since.Noise[0]
	}
	if !h.hedges {
		return
	}
	// Sobol sampling may have other shocks than the training had.
	h.gain = h.ratios[0] * since.Spot
	for i := range min(h.basis.noises, len(since.Noise)) {
		h.gain += h.ratios[1+i] * since.Noise[i]
	}
	for i := range min(h.basis.jumps, len(since.Jumps)) {
		h.gain += h.ratios[1+h.basis.noises+i] * since.Jumps[i]
	}
}

func (h *holder) Observe(p payoff.Point) float64 {
	due := h.right.Observe(p)
	for i := range h.memories {
		m := &h.memories[i]
		m.time, m.sum = p.Time, m.sum*math.Exp(-m.rate*(p.Time-m.time))
	}
	if !h.basis.trained {
		return due
	}
	before, row := h.Standing(), float64(p.Date+1)
	cell, local := h.basis.locate(h.table, row, h.features(p))
	amount, allowed := h.right.Exercise(p)
	if allowed && h.advantage(0, cell, local) < 0 {
		h.first = 0
	}
	if h.extrapolates {
		if allowed && h.advantage(1, cell, local) < 0 {
			h.second *= kernels.Gather(h.table, row*rowSize+rowSkipped)
		}
	}
	if h.hedges {
		due -= h.gain
		h.rebalance(p, cell, local)
	}
	return before*due + (before-h.Standing())*amount
}

func (h *holder) Cross(l payoff.Leg) float64 { return h.Standing() * h.right.Cross(l) }

func (h *holder) Value(end payoff.Point) float64 { return h.Standing() * h.right.Value(end) }

// features returns the state of a path: the logarithm of the spot over the level, the volatility, the payoff's own numbers, and the memories.
func (h *holder) features(p payoff.Point) []float64 {
	own := h.right.State(p)
	all := make([]float64, 2+len(own)+len(h.memories))
	all[0], all[1] = min(max(p.LogReturn+h.shift, -60), 60), math.Sqrt(p.Variance)
	for i, x := range own {
		all[2+i] = x
	}
	for i, m := range h.memories {
		all[2+len(own)+i] = m.sum
	}
	if p.Spread {
		all[0] = p.Spot * (1 / h.level)
	}
	if h.stateLeads {
		all[1], all[2] = all[2], all[1]
	}
	return all
}

// ratio returns the spot over the level, which for a spread says nothing of its size.
func (h *holder) ratio(p payoff.Point) float64 {
	if p.Spread {
		return 1
	}
	return p.Spot * (1 / h.level)
}

// advantage is what the first or the second holder is thought to gain by waiting.
func (h *holder) advantage(who int, cell float64, local []float64) (sum float64) {
	terms := make([]float64, h.basis.valueCount())
	h.basis.values(terms, local)
	for i, weight := range read(h.table, cell+float64(h.basis.firstValue()+who*len(terms)), len(terms)) {
		sum += weight * terms[i]
	}
	return sum
}

func (h *holder) rebalance(p payoff.Point, cell float64, local []float64) {
	unit, exposure := scales(h.ratio(p), h.grows)
	factors := make([]float64, h.basis.hedgeCount())
	h.basis.hedges(factors, local, exposure)
	for i := range h.ratios {
		h.ratios[i] = 0
	}
	for i, weight := range read(h.table, cell+float64(h.basis.firstHedge()), len(factors)) {
		h.ratios[h.basis.moveOf(i)] += weight * factors[i]
	}
	for i := range h.ratios {
		h.ratios[i] *= unit
	}
}

// The places in a note. The other shocks follow the spot's move, and then the features.
// A trained holder's note has its judgement in the last two places, and ends there.
const (
	noteAmount = iota
	noteAllowed
	noteRatio
	noteMove
	noteSize

	noteAdvantage, noteDeviation = noteRatio, noteMove
)

// Note implements [engine.Policy].
func (h *holder) Note(p payoff.Point, since engine.Shocks) []float64 {
	amount, allowed := h.right.Exercise(p)
	may, features := 0.0, h.features(p)
	if allowed {
		may = 1
	}
	if h.basis.trained {
		cell, local := h.basis.locate(h.table, float64(p.Date+1), features)
		return []float64{amount, may, h.advantage(0, cell, local), kernels.Gather(h.table, cell+cellDeviation)}
	}
	note := make([]float64, noteSize+len(since.Noise)+len(since.Jumps)+len(features))
	note[noteAmount], note[noteAllowed], note[noteRatio], note[noteMove] = amount, may, h.ratio(p), since.Spot
	at := noteSize
	for _, some := range [3][]float64{since.Noise, since.Jumps, features} {
		for _, x := range some {
			note[at] = x
			at++
		}
	}
	return note
}
