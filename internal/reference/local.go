package reference

import (
	"embed"

	"github.com/pathwise/pathwise/market"
)

var (
	//go:embed local.csv
	local string
	//go:embed surfaces
	surfaces embed.FS
)

// Local returns options under local and stochastic-local volatility, on a [Surface] that gives their market too.
// Their tolerances also cover the interpolation between its quotes.
func Local() []Row { return parse(local) }

// Surface returns the implied volatilities that a row of [Local] names. Those of heston-a.csv are Heston's, with v0 = 0.04, kappa = 1.5,
// theta = 0.05, xi = 0.4 and rho = -0.7. Those of local-a.csv come from a local volatility that is given by a formula.
func Surface(name string) (s market.Surface) {
	table, err := surfaces.ReadFile("surfaces/" + name)
	if err != nil {
		panic(err)
	}
	for _, r := range read(string(table))[1:] {
		s.Market = market.Flat(number(r[3]), number(r[4]), number(r[5]))
		s.Quotes = append(s.Quotes, market.Quote{Maturity: number(r[0]), Strike: number(r[1]), Vol: number(r[2])})
	}
	return s
}
