package script

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	v1 "github.com/pathwise/pathwise/pricer/payoff"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

//go:embed payoff.go version2.go
var ownSource embed.FS

func init() { kernels.Register[adapter](ownSource) }

// methods says which methods a script has beside Value, and which of them return an amount.
type methods struct {
	starts, observes, crosses bool
	observePays, crossPays    bool
}

// version1 is the struct of a script of that version.
type version1 interface {
	Start(today v1.Point)
	Observe(p v1.Point) float64
	Cross(l v1.Leg) float64
	Value(end v1.Point) float64
}

// adapter is the payoff of a script of version 1. Its bools are compiled in, so it adds no operation.
type adapter struct {
	user version1
	has  methods
}

func oldPoint(p payoff.Point) v1.Point {
	return v1.Point{Time: p.Time, Date: p.Date, Spot: p.Spot, LogReturn: p.LogReturn, Variance: p.Variance}
}

func (s *adapter) Start(today payoff.Point) {
	if s.has.starts {
		s.user.Start(oldPoint(today))
	}
}

func (s *adapter) Observe(p payoff.Point) float64 {
	if s.has.observePays {
		return s.user.Observe(oldPoint(p))
	}
	if s.has.observes {
		s.user.Observe(oldPoint(p))
	}
	return 0
}

func (s *adapter) Cross(l payoff.Leg) float64 {
	old := v1.Leg{From: l.From, To: l.To, Variance: l.Variance, Uniform: l.Uniform}
	if s.has.crossPays {
		return s.user.Cross(old)
	}
	if s.has.crosses {
		s.user.Cross(old)
	}
	return 0
}

func (s *adapter) Value(end payoff.Point) float64 { return s.user.Value(oldPoint(end)) }

// trial is a kernel that is compiled and never run. It calls a payoff as a path
// would, with values that are as little known, and so meets its mistakes.
type trial struct {
	payoff        contract.Payoff
	dates, assets int
	input         float64 // any value that all lanes share

	ends  bool
	right contract.Exercisable // another copy of the payoff, if it has a right that ends it
}

func (k *trial) point(lane *kernels.Lane, time float64, date int) payoff.Point {
	p := payoff.Point{
		Time: time, Date: date, Spot: lane.Normal(), LogReturn: lane.Normal(), Variance: lane.Normal(),
		Forward: k.input, Discount: k.input, Assets: make([]payoff.Asset, k.assets),
	}
	for i := range p.Assets {
		p.Assets[i] = payoff.Asset{Spot: lane.Normal(), LogReturn: lane.Normal(), Variance: lane.Normal(), Forward: k.input}
	}
	return p
}

func (k *trial) Start(lane *kernels.Lane) {
	today := payoff.Point{Spot: lane.Normal(), Forward: k.input, Discount: k.input, Assets: k.point(lane, 0, 0).Assets}
	if k.payoff.Start(today); k.ends {
		k.right.Start(today)
	}
}

func (k *trial) Step(lane *kernels.Lane) {
	l := payoff.Leg{
		Start: lane.Normal(), End: lane.Normal(), From: lane.Normal(), To: lane.Normal(), Variance: lane.Normal(), Slope: lane.Normal(), Uniform: lane.Normal(),
		Assets: make([]payoff.AssetLeg, k.assets),
	}
	for i := range l.Assets {
		l.Assets[i] = payoff.AssetLeg{From: lane.Normal(), To: lane.Normal(), Variance: lane.Normal(), Slope: lane.Normal(), Uniform: lane.Normal()}
	}
	lane.Output(k.payoff.Cross(l))
}

func (k *trial) Observe(lane *kernels.Lane, time float64, date int) {
	if k.dates > 0 {
		lane.Output(k.payoff.Observe(k.point(lane, time, date)))
	}
	if k.ends {
		amount, _ := k.right.Exercise(k.point(lane, time, date))
		lane.Output(amount + float64(len(k.right.State(k.point(lane, time, date)))))
	}
}

// Finish also gives the extreme dates as constants, which shows a list that is too short.
func (k *trial) Finish(lane *kernels.Lane) {
	lane.Output(k.payoff.Value(k.point(lane, k.input, int(k.input))))
	k.Observe(lane, k.input, 0)
	k.Observe(lane, k.input, k.dates-1)
	lane.Output(k.payoff.Value(k.point(lane, k.input, k.dates)))
}
