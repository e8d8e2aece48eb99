package exercise

import (
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// follower is the [engine.Follower] of a holder: it exercises on the holder's date, whatever its own path.
//
// Its payoff has no jump where an input moves that path. The best date cannot be bettered by moving
// it, so the follower's value has the first derivatives of the price: this is the envelope theorem.
type follower struct {
	right          contract.Exercisable
	before, stands float64 // the holder's share that was standing before the date, and that is after it
}

func (f *follower) Start(today payoff.Point) {
	f.right.Start(today)
	f.stands = 1
}

// Follow implements [engine.Follower].
func (f *follower) Follow(standing float64) { f.before, f.stands = f.stands, standing }

func (f *follower) Observe(p payoff.Point) float64 {
	due := f.right.Observe(p)
	amount, _ := f.right.Exercise(p)
	return f.before*due + (f.before-f.stands)*amount
}

func (f *follower) Cross(l payoff.Leg) float64 { return f.stands * f.right.Cross(l) }

func (f *follower) Value(end payoff.Point) float64 { return f.stands * f.right.Value(end) }
