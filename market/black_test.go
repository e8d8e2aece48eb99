package market

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
)

func TestAgainstMpmath(t *testing.T) {
	f, err := os.Open("testdata/black.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = f.Close() }()
	r := csv.NewReader(f)
	r.Comment = '#'
	rows, err := r.ReadAll()
	if err != nil || len(rows) < 100 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	var worstPrice, worstVol float64
	for _, row := range rows {
		var typ OptionType
		if err := typ.UnmarshalText([]byte(row[0])); err != nil {
			t.Fatal(err)
		}
		var x [7]float64
		for i := range x {
			if x[i], err = strconv.ParseFloat(row[i+1], 64); err != nil {
				t.Fatal(err)
			}
		}
		forward, strike, maturity, vol, price, vega, implied := x[0], x[1], x[2], x[3], x[4], x[5], x[6]

		// One rounding of vol moves the price by eps·vol·vega, and the vega by eps·d₁·d₂ of itself.
		miss := math.Abs(Black(typ, forward, strike, maturity, vol)/price - 1)
		if !(miss <= 8*eps*(1+vol*vega/price)) {
			t.Errorf("%v: price is off by %.2g", row, miss)
		}
		worstPrice = max(worstPrice, miss)
		s := vol * math.Sqrt(maturity)
		d := math.Abs(math.Log(forward)-math.Log(strike))/s + s/2
		if miss := math.Abs(BlackVega(forward, strike, maturity, vol)/vega - 1); !(miss <= 4*eps*(1+d*d)) {
			t.Errorf("%v: vega is off by %.2g", row, miss)
		}
		if implied == 0 {
			continue
		}
		got, err := ImpliedVol(typ, forward, strike, maturity, price)
		if miss = math.Abs(got/implied - 1); err != nil || !(miss <= 1e-14) {
			t.Errorf("%v: implied volatility is off by %.2g, %v", row, miss, err)
		}
		worstVol = max(worstVol, miss)
	}
	t.Logf("%d rows: worst relative error %.2g in price, %.2g in implied volatility", len(rows), worstPrice, worstVol)
}

func TestBlackLimits(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		typ                                         OptionType
		forward, strike, maturity, vol, price, vega float64
	}{
		{Call, 110, 100, 1, 0, 10, 0},
		{Put, 110, 100, 0, 0.2, 0, 0},
		{Put, 100, 110, 1, math.Copysign(0, -1), 10, 0},
		{Call, 100, 100, 4, 0, 0, 200 / math.Sqrt(2*math.Pi)},
		{Call, 100, 0, 1, 0.2, 100, 0},
		{Put, 0, 100, 1, 0.2, 100, 0},
		{Call, 100, 120, 1, inf, 100, 0},
		{Put, 100, 120, 1, 1e200, 120, 0},
		{Call, 100, 120, 1, 1e-320, 0, 0},
		{Call, 100, 100, 1, -0.2, nan, nan},
		{Call, 100, 100, -1, 0.2, nan, nan},
		{Call, nan, 100, 1, 0.2, nan, nan},
		{Call, 100, -1, 1, 0.2, nan, nan},
	} {
		same := func(got, want float64) bool {
			return math.Abs(got-want) <= 2*eps*want || math.IsNaN(got) && math.IsNaN(want)
		}
		price, vega := Black(c.typ, c.forward, c.strike, c.maturity, c.vol), BlackVega(c.forward, c.strike, c.maturity, c.vol)
		if !same(price, c.price) || !same(vega, c.vega) {
			t.Errorf("%+v: got price %v, vega %v", c, price, vega)
		}
	}
}

func TestBlackAgreesWithTheTextbookFormula(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	for range 100_000 {
		typ, strike, s := OptionType(rng.IntN(2)), logUniform(rng, 20, 500), logUniform(rng, 0.01, 10)
		w, d := typ.Sign(), math.Log(100/strike)/s+s/2
		want := w * (100*cdf(w*d) - strike*cdf(w*(d-s)))
		if got := Black(typ, 100, strike, 1, s); got < 0 || !(math.Abs(got-want) <= 8*eps*max(100, strike)) {
			t.Fatalf("%v K=%v vol=%v: got %v, want %v", typ, strike, s, got, want)
		}
	}
}
