package expansion

import (
	"fmt"
	"math"

	"github.com/pathwise/pathwise/market"
)

const (
	basisPoint = 1e-4
	// An estimated error above this gives a warning. It lies midway, as a ratio,
	// between errors that must be told of and errors that need not be.
	tolerated = 12 * basisPoint
	// Prices that differ by less than this share, or this amount, count as equal.
	rounding, underflow = 1e-11, 1e-280
)

// warn returns at most two warnings, each of which names the strike nearest the money.
func warn(subject string, measure yardstick, maturity float64, strikes, prices []float64) (warnings []string) {
	var outside, inexact culprits
	for i, strike := range strikes {
		if price := prices[i]; price < 0 || price > min(strike, 1)*(1+rounding) {
			outside.add(strike, 0)
		} else if miss := estimate(measure, strike, price) / math.Sqrt(maturity); !(miss <= tolerated) {
			inexact.add(strike, miss)
		}
	}
	if outside.count > 0 {
		warnings = append(warnings, fmt.Sprintf("%s is outside the no-arbitrage bounds at maturity %.4g and %s; use the method exact",
			subject, maturity, outside.where()))
	}
	if inexact.count > 0 {
		size := "hundreds of"
		if inexact.miss < 200*basisPoint {
			size = fmt.Sprintf("about %.0f", 5*math.Round(inexact.miss/basisPoint/5))
		}
		warnings = append(warnings, fmt.Sprintf("%s is outside its range at maturity %.4g and %s, where it may be off by %s bp of volatility; use the method exact",
			subject, maturity, inexact.where(), size))
	}
	return warnings
}

// estimate returns the likely error of a price, in volatility times the root of
// the maturity. It is NaN where the yardstick itself breaks down.
func estimate(measure yardstick, strike, price float64) float64 {
	if strike == 0 {
		return 0
	}
	sd, slack := measure(strike, price)
	// A price that underflows, or that equals its upper bound, determines no volatility.
	if price < underflow || price > min(strike, 1)*(1-1e3*rounding) {
		if math.Abs(market.Black(outOfTheMoney(strike), 1, strike, 1, sd)-price) <= underflow+rounding*price {
			return slack
		}
	}
	return math.Abs(implied(strike, price)-sd) + slack
}

// culprits counts strikes, and keeps the one nearest the money with its error.
type culprits struct {
	count        int
	strike, miss float64
}

func (c *culprits) add(strike, miss float64) {
	if c.count++; c.count == 1 || max(strike, 1/strike) < max(c.strike, 1/c.strike) {
		c.strike, c.miss = strike, miss
	}
}

func (c *culprits) where() string {
	if c.count == 1 {
		return fmt.Sprintf("a strike of %.4g times the forward", c.strike)
	}
	return fmt.Sprintf("%d strikes, the nearest at %.4g times the forward", c.count, c.strike)
}
