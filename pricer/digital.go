package pricer

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Digital pays 1 at maturity if the spot is then above the strike (a call) or below it (a put).
type Digital struct {
	Type     market.OptionType
	Strike   float64
	Maturity float64
}

func (d Digital) resolve(u contract.Underlying) (contract.Contract, error) {
	c := contract.Contract{Name: "digital", Maturity: d.Maturity, NewPayoff: contract.Copies(binary{contract.NewVanilla(d.Type, d.Strike)})}
	c.ClosedForm = &contract.ClosedForm{Type: d.Type, Strike: d.Strike, Digital: true}
	c.Smoothed = func(s contract.Smoothing) contract.Payoff {
		return &smoothBinary{Vanilla: contract.NewVanilla(d.Type, d.Strike), sharpness: s.Sharpness(s.Deviation(d.Maturity))}
	}
	// A narrow spread of two options pays nearly the same.
	gap := float64(0.02 * d.Strike * math.Sqrt(min(d.Maturity, 1)))
	c.Strikes = contract.Levels(d.Strike-gap, d.Strike+gap)
	return c, u.CheckOption(d.Type, d.Strike, d.Maturity)
}

//go:embed digital.go
var digitalSource embed.FS

var digitalEntry = entry{
	source: digitalSource,
	info: ProductInfo{
		Name: "digital", Summary: "1 if the spot ends beyond the strike",
		Terms: []Term{typeTerm, strikeTerm}, Example: "type=call,strike=100",
	},
	build: func(maturity float64, t *terms.Reader) Product {
		return Digital{Type: t.OptionType(), Strike: t.Number("strike"), Maturity: maturity}
	},
}

type binary struct{ contract.Vanilla }

// Value passes on what is not positive, which is zero or a NaN.
func (b *binary) Value(end payoff.Point) float64 {
	value := b.Vanilla.Value(end)
	if value > 0 {
		return 1
	}
	return value
}

// smoothBinary is a binary whose jump is smoothed.
type smoothBinary struct {
	contract.Vanilla
	sharpness, today float64
}

func (b *smoothBinary) Start(today payoff.Point) { b.today = today.Spot }

func (b *smoothBinary) Value(end payoff.Point) float64 {
	return contract.SmoothStep(b.Sign * b.sharpness * contract.Above(end.LogReturn, b.Strike, b.today))
}
