package dupire

import (
	"math"
	"os"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/chain"
)

// crankNicolson is a solver that shares nothing with the package's but the surface. It takes differences
// in x, on another grid, for a put and a call from their payoffs. It returns their prices at each maturity,
// for the options that are out of the money at that maturity's xs.
func crankNicolson(vols func(dst []float64, t float64, xs []float64), width float64, maturities []float64, xs [][]float64, fineness int) (prices [][]float64) {
	const reach = 40
	half := 400 * fineness
	n := 2*half + 1
	grid, put, call := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range grid {
		grid[i] = width * math.Sinh(math.Asinh(reach/width)*float64(i-half)/float64(half))
		put[i], call[i] = max(math.Expm1(grid[i]), 0), max(-math.Expm1(grid[i]), 0)
	}
	// These weights of u_xx - u_x are exact for 1, x and e^x.
	left, right := make([]float64, n), make([]float64, n)
	for i := 1; i < n-1; i++ {
		a, b := grid[i]-grid[i-1], grid[i+1]-grid[i]
		left[i] = 1 / (a + b*math.Expm1(-a)/math.Expm1(b))
		right[i] = -left[i] * math.Expm1(-a) / math.Expm1(b)
	}
	sigma, factors, side := make([]float64, n), make([]float64, n), make([]float64, n)
	step := func(t, dt, implicit float64) {
		vols(sigma, t+dt/2, grid)
		for _, u := range [][]float64{put, call} {
			side[0] = u[0]
			for i := 1; i < n-1; i++ {
				rate := sigma[i] * sigma[i] / 2 * dt
				a, c := rate*left[i], rate*right[i]
				pivot := 1 + implicit*(a+c-a*factors[i-1])
				factors[i] = implicit * c / pivot
				side[i] = (u[i] + (1-implicit)*(a*(u[i-1]-u[i])+c*(u[i+1]-u[i])) + implicit*a*side[i-1]) / pivot
			}
			for i := n - 2; i > 0; i-- {
				u[i] = side[i] + factors[i]*u[i+1]
			}
		}
	}
	from := 0.0
	for j, to := range maturities {
		steps := 20 * fineness
		if j == 0 {
			steps *= 4
		}
		for k := range steps {
			// The steps begin short and implicit, which damps the kink, and the jump of the volatility at an expiry.
			begin, end := math.Pow(float64(k)/float64(steps), 2), math.Pow(float64(k+1)/float64(steps), 2)
			step(from+(to-from)*begin, (to-from)*(end-begin), map[bool]float64{true: 1, false: 0.5}[k < 3])
		}
		from, prices = to, append(prices, nil)
		for _, x := range xs[j] {
			u := map[bool][]float64{true: put, false: call}[x < 0]
			i, _ := slices.BinarySearch(grid, x)
			a, b, c := grid[i-1], grid[i], grid[i+1]
			prices[j] = append(prices[j], u[i-1]*(x-b)*(x-c)/((a-b)*(a-c))+u[i]*(x-a)*(x-c)/((b-a)*(b-c))+u[i+1]*(x-a)*(x-b)/((c-a)*(c-b)))
		}
	}
	return prices
}

// repriced returns the prices of a surface's quotes by the other solver. It has a smile for each expiry.
func repriced(s Surface, shift float64, expiries []Expiry, fineness int) [][]float64 {
	var maturities []float64
	xs := make([][]float64, len(expiries))
	for j, e := range expiries {
		maturities = append(maturities, e.Maturity)
		for _, q := range e.Quotes {
			xs[j] = append(xs[j], q.X)
		}
	}
	vols := func(dst []float64, t float64, xs []float64) { s.Vols(dst, t, xs, shift) }
	return crankNicolson(vols, s.Width(maturities[0])/2, maturities, xs, fineness)
}

// must returns x, for calls that can fail only if the test is wrong.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func outOfMoney(x float64) market.OptionType {
	if x < 0 {
		return market.Put
	}
	return market.Call
}

func volOf(x, maturity, price float64) float64 {
	return must(market.ImpliedVol(outOfMoney(x), 1, math.Exp(x), maturity, price))
}

func dax() []Expiry {
	return ExpiriesOf(must(chain.ReadFile("../../examples/dax-2002-07-05.csv", chain.Options{}))[0].Surface)
}

// readShared reads a real file, which the module cannot ship.
func readShared(t testing.TB, file string, options chain.Options) []Expiry {
	const shared = "../../../shared/"
	if _, err := os.Stat(shared); err != nil {
		t.Skip("no shared folder beside the module")
	}
	return ExpiriesOf(must(chain.ReadFile(shared+file, options))[0].Surface)
}

func fit(t testing.TB, expiries []Expiry) Fitted {
	t.Helper()
	fitted := must(Fit(t.Context(), expiries, func(int) {}))
	if err := fitted.Surface.Check(); err != nil {
		t.Fatal(err)
	}
	return fitted
}

func pricesOf(t testing.TB, s Surface, shift float64, e Expiry) (prices []float64, warnings []string) {
	var strikes []float64
	for _, q := range e.Quotes {
		strikes = append(strikes, math.Exp(q.X))
	}
	prices, warnings, err := s.Prices(t.Context(), shift, e.Maturity, strikes)
	if err != nil {
		t.Fatal(err)
	}
	return prices, warnings
}
