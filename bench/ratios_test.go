//go:build unix

package bench

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/pricer/fourier"
	"github.com/pathwise/pathwise/sim"
)

// BenchmarkRelative reports the speed of harder work over that of the standard
// workload, on one thread of the best back end.
func BenchmarkRelative(b *testing.B) {
	const paths = 1 << 16
	suite := Suite()
	for _, precision := range precisions {
		b.Run(precision.String(), func(b *testing.B) {
			oneThread(b)
			euler := pricer.MonteCarlo{Paths: paths, Steps: days, Scheme: sim.Euler, Precision: precision, Device: open(b, "cpu", 1)}
			qe := euler
			qe.Scheme = sim.QE
			moments := euler
			moments.Scheme = sim.Moments
			costs := leastCosts(b, rounds, pricing(b, euler, suite[0]),
				pricing(b, euler, Standard(sim.Bates{})), pricing(b, qe, suite[0]), pricing(b, euler, suite[1]), pricing(b, euler, suite[2]),
				pricing(b, moments, Standard(sim.LocalVol{})), pricing(b, qe, Standard(sim.SLV{})))
			b.ReportMetric(paths*days/costs[0].seconds/1e6, "Mpath-steps/s")
			for i, name := range []string{"bates", "qe", "asian", "barrier", "local-vol", "slv"} {
				b.ReportMetric(costs[0].seconds/costs[i+1].seconds, name+"-ratio")
			}
		})
	}
}

const (
	bookTrades = 10_000
	bookSteps  = 64
)

// mixedBook returns trades that share no paths, and the same as a file for "mcbench price --book".
func mixedBook(b *testing.B) (trades []Case, csv string) {
	rng := rand.New(rand.NewPCG(1, 0))
	between := func(lo, hi float64) float64 { return math.Round(1e4*(lo+(hi-lo)*rng.Float64())) / 1e4 }
	kinds := [][2]string{
		{"european", ""}, {"digital", ""}, {"asian", "fixings=16"}, {"barrier", "barrier=70;kind=down-out;monitoring=32"}, {"lookback", "monitoring=8"},
	}
	var file strings.Builder
	file.WriteString("model,params,maturity,product,terms\n")
	for i := range bookTrades {
		model := sim.Heston{V0: between(0.02, 0.09), Kappa: between(1, 3), Theta: between(0.02, 0.09), Xi: between(0.2, 0.6), Rho: between(-0.9, -0.3)}
		name, maturity := kinds[i%len(kinds)][0], between(0.25, 2)
		list := strings.TrimSuffix(fmt.Sprintf("strike=%v;type=%s;%s", between(80, 120), []string{"call", "put"}[rng.IntN(2)], kinds[i%len(kinds)][1]), ";")
		terms := map[string]string{}
		for pair := range strings.SplitSeq(list, ";") {
			term, value, _ := strings.Cut(pair, "=")
			terms[term] = value
		}
		product, err := pricer.NewProduct(name, maturity, terms)
		if err != nil {
			b.Fatal(err)
		}
		trades = append(trades, Case{Name: name, Model: model, Product: product})
		fmt.Fprintf(&file, "heston,v0=%v;kappa=%v;theta=%v;xi=%v;rho=%v,%v,%s,%s\n", model.V0, model.Kappa, model.Theta, model.Xi, model.Rho, maturity, name, list)
	}
	return trades, file.String()
}

// BenchmarkBook reports the speed of 10,000 small, different trades over that of
// one large job, the standard call, on one thread. "ratio" is through the library.
// "command-ratio" is "mcbench price --book", from its start to its exit.
func BenchmarkBook(b *testing.B) {
	const largePaths = 1 << 20
	trades, csv := mixedBook(b)
	file, program := filepath.Join(b.TempDir(), "book.csv"), filepath.Join(b.TempDir(), "mcbench")
	if err := os.WriteFile(file, []byte(csv), 0o600); err != nil {
		b.Fatal(err)
	}
	if out, err := exec.Command("go", "build", "-o", program, "../cmd/mcbench").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	for _, paths := range []int64{1024, 4096} {
		b.Run(fmt.Sprint(paths, "-paths"), func(b *testing.B) {
			oneThread(b)
			small := pricer.MonteCarlo{Paths: paths, Steps: bookSteps, Scheme: sim.Euler, Seed: 1, Device: open(b, "cpu", 1)}
			large := small
			large.Paths = largePaths
			costs := leastCosts(b, 2, pricing(b, large, Suite()[0]), func() {
				for _, trade := range trades {
					pricing(b, small, trade)()
				}
			}, func() {
				command := exec.Command(program, "price", "--book", file, "--spot", "100", "--rate", "0.05", "--scheme", "euler",
					"--paths", fmt.Sprint(paths), "--steps", strconv.Itoa(bookSteps), "--device", "cpu", "--threads", "1", "--json")
				command.Stdout = io.Discard // through a pipe
				if err := command.Run(); err != nil {
					b.Fatal(err)
				}
			})
			ideal := costs[0].seconds * float64(paths) * bookTrades / largePaths
			b.ReportMetric(ideal/costs[1].seconds, "ratio")
			b.ReportMetric(ideal/costs[2].seconds, "command-ratio")
			b.ReportMetric(1e6*costs[1].seconds/bookTrades, "µs/trade")
			b.ReportMetric(costs[1].bytes/bookTrades, "B/trade")
		})
	}
}

// noisySurface returns Heston's volatilities, each off by up to 1% of itself.
func noisySurface(b *testing.B, maturities, strikes int) market.Surface {
	model, rng := sim.Heston{V0: 0.05, Kappa: 3, Theta: 0.04, Xi: 0.8, Rho: -0.6}, rand.New(rand.NewPCG(1, 0))
	s := market.Surface{Market: market.Flat(1, 0, 0)}
	for i := range maturities {
		maturity, levels := 0.05*math.Pow(40, float64(i)/float64(maturities-1)), make([]float64, strikes)
		for j := range levels {
			levels[j] = math.Exp(0.2 * math.Sqrt(maturity) * (4*float64(j)/float64(strikes-1) - 2.5))
		}
		prices, err := fourier.Exact(b.Context(), model, maturity, levels)
		if err != nil {
			b.Fatal(err)
		}
		for j, strike := range levels {
			q := market.Quote{Type: market.Call, Maturity: maturity, Strike: strike}
			if strike < 1 {
				q.Type = market.Put
			}
			if q.Vol, err = market.ImpliedVol(q.Type, 1, strike, maturity, prices[j]); err != nil {
				b.Fatal(err)
			}
			q.Vol *= 0.99 + 0.02*rng.Float64()
			s.Quotes = append(s.Quotes, q)
		}
	}
	return s
}

// BenchmarkTenfold reports how many times the time and the allocated memory
// grow with ten times the paths, the steps or the quotes, on one thread.
func BenchmarkTenfold(b *testing.B) {
	d := open(b, "cpu", 1)
	simulation := func(paths int64, steps int) func() {
		return pricing(b, pricer.MonteCarlo{Paths: paths, Steps: steps, Scheme: sim.Euler, Device: d}, Suite()[0])
	}
	fit := func(optimizer calib.Optimizer, maturities, strikes int) func() {
		surface := noisySurface(b, maturities, strikes)
		return func() {
			if _, err := optimizer.Fit(b.Context(), sim.Heston{}, surface); err != nil {
				b.Error(err)
			}
		}
	}
	compare := func(name string, small, large func()) {
		b.Run(name, func(b *testing.B) {
			oneThread(b)
			costs := leastCosts(b, rounds, small, large)
			b.ReportMetric(costs[1].seconds/costs[0].seconds, "time-ratio")
			b.ReportMetric(costs[1].bytes/costs[0].bytes, "memory-ratio")
			b.ReportMetric(1e3*costs[1].seconds, "ms")
			b.ReportMetric(costs[1].bytes/1024, "KiB")
		})
	}
	compare("paths", simulation(1<<15, days), simulation(10<<15, days))
	compare("steps", simulation(1<<15, days), simulation(1<<15, 10*days))
	options := calib.Options{Device: d}
	for i, optimizer := range []calib.Optimizer{calib.LeastSquares{Options: options}, calib.Genetic{Options: options}} {
		name := []string{"lsq", "ga"}[i]
		compare("quotes/"+name+"/100-to-1000-by-strikes", fit(optimizer, 10, 10), fit(optimizer, 10, 100))
		compare("quotes/"+name+"/100-to-1000-by-maturities", fit(optimizer, 10, 10), fit(optimizer, 100, 10))
		compare("quotes/"+name+"/1000-to-10000", fit(optimizer, 10, 100), fit(optimizer, 25, 400))
		compare("quotes/"+name+"/5000-to-50000", fit(optimizer, 25, 200), fit(optimizer, 50, 1000))
	}
}
