package contract

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/extreme"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

//go:embed fixed.go
var fixedSource embed.FS

func init() { kernels.Register[fixed](fixedSource) }

// FixedAt returns the contract for a market that has jumped since today's fixing, which was at this level of the
// index and these spots of its assets. A payoff that takes no fixing today stays as it is.
func (c Contract) FixedAt(level float64, spots []float64) Contract {
	if !c.FixesToday && !c.Opaque {
		return c
	}
	inner := c.NewPayoff
	c.NewPayoff = func() Payoff {
		p, since := inner(), jump{level: level, spots: spots, ofAssets: make([]float64, len(spots))}
		if right, ok := p.(Exercisable); ok {
			return &fixed{since, right}
		}
		return &fixed{since, neverExercised{p}}
	}
	return c
}

// jump is the move from today's fixing to the spots at which the paths begin. It makes log returns count from the fixing.
type jump struct {
	level float64
	spots []float64

	ofIndex  float64 // the log return
	ofAssets []float64
}

// fixing measures the jump, and returns today's point before it.
func (j *jump) fixing(today payoff.Point) payoff.Point {
	j.ofIndex = -today.LogReturnAt(j.level)
	assets := make([]payoff.Asset, len(today.Assets))
	for i, a := range today.Assets {
		j.ofAssets[i] = math.Log(a.Spot / j.spots[i])
		assets[i] = payoff.Asset{Spot: j.spots[i], Forward: j.spots[i]}
	}
	today.Spot, today.Forward, today.Assets = j.level, j.level, assets
	return today
}

func (j *jump) point(p payoff.Point) payoff.Point {
	assets := make([]payoff.Asset, len(p.Assets))
	for i, a := range p.Assets {
		a.LogReturn += j.ofAssets[i]
		assets[i] = a
	}
	p.LogReturn, p.Assets = p.LogReturn+j.ofIndex, assets
	return p
}

func (j *jump) leg(l payoff.Leg) payoff.Leg {
	assets := make([]payoff.AssetLeg, len(l.Assets))
	for i, a := range l.Assets {
		a.From, a.To = a.From+j.ofAssets[i], a.To+j.ofAssets[i]
		assets[i] = a
	}
	bridges := make([]extreme.Bridge, len(l.Extreme.Legs))
	for i, b := range l.Extreme.Legs {
		b.From, b.To = b.From+j.ofIndex, b.To+j.ofIndex
		bridges[i] = b
	}
	l.Extreme.Legs = bridges
	l.From, l.To, l.Assets = l.From+j.ofIndex, l.To+j.ofIndex, assets
	return l
}

// fixed is a payoff that starts before a jump.
type fixed struct {
	since jump
	inner Exercisable
}

func (f *fixed) Start(today payoff.Point)       { f.inner.Start(f.since.fixing(today)) }
func (f *fixed) Observe(p payoff.Point) float64 { return f.inner.Observe(f.since.point(p)) }
func (f *fixed) Cross(l payoff.Leg) float64     { return f.inner.Cross(f.since.leg(l)) }
func (f *fixed) Value(end payoff.Point) float64 { return f.inner.Value(f.since.point(end)) }
func (f *fixed) State(p payoff.Point) []float64 { return f.inner.State(f.since.point(p)) }

func (f *fixed) Exercise(p payoff.Point) (amount float64, allowed bool) {
	return f.inner.Exercise(f.since.point(p))
}

// neverExercised gives a payoff a right that is never allowed.
type neverExercised struct{ Payoff }

func (neverExercised) State(payoff.Point) []float64                         { return nil }
func (neverExercised) Exercise(payoff.Point) (amount float64, allowed bool) { return 0, false }
