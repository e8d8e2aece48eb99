package expansion

import (
	"embed"
	"math"
	"testing"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/sim"
)

//go:embed kernel_test.go
var testSource embed.FS

func init() { kernels.Register[surface](testSource) }

type surface struct{ smile Smile }

func (s *surface) Step(_ *kernels.Lane, maturity, interest float64) { s.smile.At(maturity, interest) }

func (s *surface) Observe(lane *kernels.Lane, strike float64) { lane.Output(s.smile.Price(strike)) }

var typical = []sim.Model{
	sim.MSV{Sigma0: 0.15, Sigma1: 0.1, Sigma2: 0.18, Lambda: 1.2, K: 0.25},
	sim.TDHeston{V0: 0.04, Kappa: 3, Theta: pieces{0.04, 0.05, 0.06}, Xi: pieces{0.3}, Rho: pieces{-0.2, -0.3, -0.5}, Times: sim.Times{0.02, 0.5}},
	sim.RegimeHeston{V0: 0.2, Kappa: 2.5, Theta: 0.16, Xi1: 0.3, Xi2: 0.6, Rho: -0.5, Lambda12: 40, Lambda21: 60, Pi: 0.8},
	sim.CEV{Nu: pieces{0.3, 0.22, 0.18}, Beta: pieces{0.9, 0.6, 0.3}, Times: sim.Times{0.25, 0.5}},
	sim.CEVJump{Nu: pieces{0.25, 0.2}, Beta: pieces{0.9, 0.8}, Lambda: 0.3, MuJ: -0.08, SigmaJ: 0.35, Times: sim.Times{0.5}},
}

func TestKernelsAgreeWithGo(t *testing.T) {
	strikes := []float64{0, 0.8, 1, 1.15}
	extra := []sim.Model{sim.CEV{Nu: pieces{0.2}}, sim.MSV{Sigma2: 0.2, K: 2}, sim.CEVJump{Nu: pieces{0.2}, Lambda: 20, MuJ: -0.02, SigmaJ: 0.03}}
	for _, widest := range append(extra, typical...) {
		for _, method := range Methods(widest) {
			if m, ok := widest.(sim.MSV); ok && m.K > 1 && method != "exact" {
				continue
			}
			batch := must(kernels.NewBatch(&surface{must(New(widest, method, 2))}))
			maturities := []float64{0.01, 0.4, 2}
			for _, maturity := range maturities {
				batch.Table.Step(maturity, 0.03*maturity)
				for _, strike := range strikes {
					batch.Table.Observe(strike)
				}
			}
			var want []float64
			for _, scale := range []float64{1, 0.9, 0.5, 0.01, 0} {
				values := sim.Values(widest)
				for i := range values {
					values[i] *= scale
				}
				batch.Inputs, batch.Lanes = append(batch.Inputs, values...), batch.Lanes+1
				for _, maturity := range maturities {
					for _, strike := range strikes {
						want = append(want, priceOf(t, must(sim.WithValues(widest, values)), method, maturity, 0.03*maturity, strike))
					}
				}
			}
			for precision, tolerance := range map[kernels.Precision]float64{kernels.Double: 1e-13, kernels.Single: 1e-6} {
				batch.Precision = precision
				got, _, err := device.Default().Run(t.Context(), batch)
				if err != nil {
					t.Fatal(err)
				}
				for i := range want {
					if !(math.Abs(got[i]-want[i]) <= tolerance) {
						t.Errorf("%+v by %s in %v: output %d is %v, want %v", widest, method, precision, i, got[i], want[i])
					}
				}
			}
		}
	}
}

func TestTooManyJumpsGiveNaN(t *testing.T) {
	smile := must(New(sim.CEVJump{Nu: pieces{0.2}, Lambda: 5, SigmaJ: 0.1}, "expansion", 1))
	if smile.At(10, 0); !math.IsNaN(smile.Price(1)) {
		t.Errorf("got %v from a sum that is too short", smile.Price(1))
	}
}

// BenchmarkPrices includes validation and warnings, for one strike and for a smile.
func BenchmarkPrices(b *testing.B) {
	var smile []float64
	for i := range 100 {
		smile = append(smile, 0.9+float64(i)/500)
	}
	for _, model := range typical {
		for _, method := range Methods(model) {
			name := model.Info().Name + "/" + method
			for size, strikes := range map[string][]float64{"/1": {1.05}, "/100": smile} {
				b.Run(name+size, func(b *testing.B) {
					for b.Loop() {
						if _, _, err := Prices(model, method, 1, 0.03, strikes); err != nil {
							b.Fatal(err)
						}
					}
					b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*len(strikes)), "µs/price")
				})
			}
			b.Run(name+"/formula", func(b *testing.B) {
				formula := must(New(model, method, 1))
				for b.Loop() {
					formula.At(1, 0.03)
					formula.Price(1.05)
				}
			})
		}
	}
}
