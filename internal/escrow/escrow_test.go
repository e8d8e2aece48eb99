package escrow

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pathwise/pathwise/market"
)

func TestVolatilitiesConvertThroughPrices(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		f := Forward{Maturity: math.Exp(3 - 12*random.Float64()), Whole: 100, Escrow: 90 * random.Float64()}
		strike, pure := f.Level(math.Exp(random.NormFloat64()/2)), 0.02+0.8*random.Float64()
		vol := f.SpotVol(strike, pure)
		want := f.Risky() * market.Black(market.Call, 1, f.Pure(strike), f.Maturity, pure)
		if got := market.Black(market.Call, 100, strike, f.Maturity, vol); !(math.Abs(got-want) <= 1e-10) {
			t.Fatalf("%+v at %v: the price is %v, want %v", f, strike, got, want)
		}
		if back, ok := f.PureVol(strike, vol); !ok || !(math.Abs(back/pure-1) <= 1e-8) {
			t.Fatalf("%+v at %v: %v comes back as %v", f, strike, pure, back)
		}
		slope := (f.SpotVol(strike, pure*(1+1e-6)) - vol) / (pure * 1e-6)
		if got := f.Slope(strike, vol, pure); !(math.Abs(got/slope-1) <= 1e-3) {
			t.Fatalf("%+v at %v: the slope is %v, want %v", f, strike, got, slope)
		}
	}
}
