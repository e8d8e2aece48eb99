package market

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

const eps = 0x1p-52

func logUniform(rng *rand.Rand, lo, hi float64) float64 {
	return math.Exp(math.Log(lo) + rng.Float64()*(math.Log(hi)-math.Log(lo)))
}

func TestImpliedVolRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	determined, worst := 0, 0.0
	for i := range 400_000 {
		forward, maturity, s := logUniform(rng, 1e-6, 1e9), logUniform(rng, 1e-5, 100), logUniform(rng, 1e-15, 60)
		if i%2 == 0 {
			s = logUniform(rng, 1e-3, 60)
		}
		k := min(s*logUniform(rng, 1e-4, 45), 600) * float64(rng.IntN(3)-1)
		typ, strike, vol := OptionType(rng.IntN(2)), forward*math.Exp(k), s/math.Sqrt(maturity)
		price := Black(typ, forward, strike, maturity, vol)
		// The relative change in vol that one rounding of the price causes.
		noise := eps * price / (vol * BlackVega(forward, strike, maturity, vol))
		intrinsic := max(typ.Sign()*(forward-strike), 0)
		if price < 1e-300 || noise > 1e-3 || intrinsic > 0 && price-intrinsic < 4*eps*max(forward, strike) {
			continue
		}
		got, err := ImpliedVol(typ, forward, strike, maturity, price)
		miss := math.Abs(got/vol - 1)
		if err != nil || !(miss <= 2e-14+2*noise) {
			t.Fatalf("%v F=%v K=%v T=%v price=%v: got %v, %v; want %v", typ, forward, strike, maturity, price, got, err, vol)
		}
		if noise < 1e-15 {
			determined, worst = determined+1, max(worst, miss)
		}
	}
	t.Logf("worst relative error %.2g over %d well-determined cases", worst, determined)
	if determined < 200_000 {
		t.Errorf("only %d cases were well determined", determined)
	}
}

func TestImpliedVolIsZeroAtIntrinsicValue(t *testing.T) {
	check := func(typ OptionType, forward, strike, price float64) {
		t.Helper()
		if vol, err := ImpliedVol(typ, forward, strike, 0.5, price); vol != 0 || err != nil {
			t.Fatalf("%v F=%v K=%v price=%v: got %v, %v; want 0", typ, forward, strike, price, vol, err)
		}
	}
	check(Call, 2076.65, 500, 1576.65)
	check(Call, 100, 120, 0)
	check(Put, 100, 100, 0)
	rng := rand.New(rand.NewPCG(3, 4))
	for range 50_000 { // amounts in cents, which binary numbers only approximate
		lo, gap := float64(1+rng.IntN(1e6)), float64(1+rng.IntN(1<<rng.IntN(24)))
		check(Call, (lo+gap)/100, lo/100, gap/100)
		check(Put, lo/100, (lo+gap)/100, gap/100)
	}
}

func TestImpliedVolErrors(t *testing.T) {
	growth, nan, inf := math.Exp(0.01*0.528), math.NaN(), math.Inf(1)
	for _, c := range []struct {
		typ                              OptionType
		forward, strike, maturity, price float64
		is                               error
		text                             string
	}{
		{Call, 4127.83 * growth, 2600, 0.528, 1529.75 * growth, ErrBelowIntrinsic, "below intrinsic value 1549.68"},
		{Put, 100, 120, 1, 20 - 1e-12, ErrBelowIntrinsic, "put price 19.99"},
		{Call, 100, 120, 1, -1e-300, ErrBelowIntrinsic, "price -1e-300"},
		{Call, 100, 80, 1, -inf, ErrBelowIntrinsic, "price -Inf"},
		{Call, 100, 120, 1, 100, ErrAboveBound, "upper bound 100"},
		{Put, 100, 120, 1, 120, ErrAboveBound, "upper bound 120"},
		{Put, 100, 80, 1, inf, ErrAboveBound, "upper bound 80"},
		{Call, 100, 100, 1, nan, nil, "price is NaN"},
		{Call, inf, 100, 1, 5, nil, "forward is +Inf"},
		{Call, 100, -1, 1, 5, nil, "strike is -1"},
		{Call, 100, 100, 0, 5, nil, "maturity is 0"},
		{7, 100, 100, 1, 5, nil, "type is 7"},
	} {
		_, err := ImpliedVol(c.typ, c.forward, c.strike, c.maturity, c.price)
		if err == nil || !strings.Contains(err.Error(), c.text) {
			t.Errorf("%+v: got %v", c, err)
		}
		for _, kind := range []error{ErrBelowIntrinsic, ErrAboveBound} {
			if errors.Is(err, kind) != errors.Is(c.is, kind) {
				t.Errorf("%+v: errors.Is(%v, %v) is wrong", c, err, kind)
			}
		}
	}
}

// checkInverse requires that an accepted price lies between the prices at
// volatilities just below and just above the answer.
func checkInverse(t *testing.T, typ OptionType, forward, strike, price float64) {
	vol, err := ImpliedVol(typ, forward, strike, 1, price)
	if err != nil || vol >= 0 && vol < 1e-300 {
		return
	}
	below, above := Black(typ, forward, strike, 1, vol*(1-1e-12)), Black(typ, forward, strike, 1, vol*(1+1e-12))
	if slack := 4*eps*price + 1e-322; !(below <= price+slack && price-slack <= above) {
		t.Fatalf("%v F=%v K=%v price=%v: vol %v prices between %v and %v", typ, forward, strike, price, vol, below, above)
	}
}

func TestImpliedVolOverTheWholeRangeOfFloats(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 100_000 {
		forward, strike := logUniform(rng, 1e-300, 1e300), logUniform(rng, 1e-300, 1e300)
		if rng.IntN(2) == 0 {
			strike = forward * (1 + logUniform(rng, 1e-17, 10))
		}
		lo := min(forward, strike)
		for _, typ := range []OptionType{Call, Put} {
			checkInverse(t, typ, forward, strike, logUniform(rng, 1e-305, lo))
			checkInverse(t, typ, forward, strike, lo*(1-logUniform(rng, 1e-16, 1)))
		}
	}
}

func FuzzImpliedVol(f *testing.F) {
	f.Add(true, 100.0, 120.0, 25.0)
	f.Add(false, 1.0, 1e10, 5e-324)
	f.Fuzz(func(t *testing.T, put bool, forward, strike, price float64) {
		typ := Call
		if put {
			typ = Put
		}
		checkInverse(t, typ, forward, strike, price)
	})
}

// sampleQuotes returns out-of-the-money options of the kind that exchanges list, on a forward of 100.
func sampleQuotes() (quotes [1024]Quote) {
	rng := rand.New(rand.NewPCG(7, 8))
	for i := range quotes {
		q := Quote{Type: OptionType(i % 2), Maturity: logUniform(rng, 0.02, 5), Vol: logUniform(rng, 0.1, 0.8)}
		q.Strike = 100 * math.Exp(q.Type.Sign()*3*rng.Float64()*q.Vol*math.Sqrt(q.Maturity))
		q.Bid = Black(q.Type, 100, q.Strike, q.Maturity, q.Vol)
		quotes[i] = q
	}
	return quotes
}

func BenchmarkImpliedVol(b *testing.B) {
	quotes := sampleQuotes()
	for i := 0; b.Loop(); i++ {
		q := &quotes[i%len(quotes)]
		if _, err := ImpliedVol(q.Type, 100, q.Strike, q.Maturity, q.Bid); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkBlack(b *testing.B) {
	quotes := sampleQuotes()
	for i := 0; b.Loop(); i++ {
		q := &quotes[i%len(quotes)]
		Black(q.Type, 100, q.Strike, q.Maturity, q.Vol)
	}
}
