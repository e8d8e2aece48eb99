package estimate

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

//go:embed note_test.go
var noteSource embed.FS

func init() { kernels.Register[note](noteSource) }

// note pays a coupon on each date on which the spot is above a barrier. If the spot has ever been below that
// on a date, it repays no more than the last spot. From its second date on, it may be ended for a fixed amount.
type note struct {
	coupon, barrier, ending float64

	knockedIn float64
}

func (*note) Start(payoff.Point) {}

func (n *note) Observe(p payoff.Point) float64 {
	if p.Spot < n.barrier {
		n.knockedIn = 1
		return 0
	}
	return n.coupon
}

func (*note) Cross(payoff.Leg) float64 { return 0 }

func (n *note) Value(end payoff.Point) float64 { return 100 - n.knockedIn*max(100-end.Spot, 0) }

func (n *note) Exercise(p payoff.Point) (float64, bool) { return n.ending, p.Date > 0 }

func (n *note) State(payoff.Point) []float64 { return []float64{n.knockedIn} }
