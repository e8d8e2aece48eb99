package market

import (
	"encoding/json"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

func mustCurve(t *testing.T, times, rates []float64) Curve {
	t.Helper()
	c, err := NewCurve(times, rates)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q", err, text)
	}
}

func TestCurve(t *testing.T) {
	times, rates := []float64{1, 3}, []float64{0.02, 0.04}
	c := mustCurve(t, times, rates)
	times[0], rates[0], c.Times()[1] = 9, 9, 9 // none of these is the curve's own
	// The forward rate from 1 to 3 is (0.12 - 0.02)/2 = 0.05.
	for at, rate := range map[float64]float64{0: 0.02, 0.5: 0.02, 1: 0.02, 2: 0.035, 2.5: 0.038, 3: 0.04, 10: 0.04} {
		if math.Abs(c.Rate(at)-rate) > eps*rate || math.Abs(c.Integral(at)-rate*at) > eps*rate*at || math.Abs(c.Discount(at)-math.Exp(-rate*at)) > eps {
			t.Errorf("at %v: rate %v, integral %v, discount %v; want rate %v", at, c.Rate(at), c.Integral(at), c.Discount(at), rate)
		}
	}
	if zero := (Curve{}); zero.Discount(5) != 1 || zero.Times() != nil || FlatCurve(0.03).Rate(0) != 0.03 {
		t.Error("a flat curve must have one rate and no nodes")
	}
	m := Market{Spot: 100, Rate: c, Dividend: FlatCurve(0.01)}
	if math.Abs(m.Forward(2)-105.12710963760241) > 1e-13 || math.Abs(m.Discount(2)-0.9323938199059483) > eps {
		t.Errorf("forward %v, discount %v", m.Forward(2), m.Discount(2))
	}
}

// Package big rounds every operation, as Integral must on any architecture.
func TestIntegralIsNeverFused(t *testing.T) {
	round := func(op func(z, x, y *big.Float) *big.Float, x, y float64) float64 {
		z, _ := op(new(big.Float), big.NewFloat(x), big.NewFloat(y)).Float64()
		return z
	}
	mul, sub := (*big.Float).Mul, (*big.Float).Sub
	rng := rand.New(rand.NewPCG(11, 12))
	for range 1000 {
		t0, at, t1, r0, r1 := rng.Float64(), 1+rng.Float64(), 2+rng.Float64(), rng.Float64(), rng.Float64()
		y0 := round(mul, r0, t0)
		want := y0 + round(mul, round(sub, round(mul, r1, t1), y0), (at-t0)/(t1-t0))
		if got := mustCurve(t, []float64{t0, t1}, []float64{r0, r1}).Integral(at); got != want {
			t.Fatalf("got %x, want %x", got, want)
		}
	}
}

func TestNewCurveErrors(t *testing.T) {
	for text, c := range map[string][2][]float64{
		"0 times":             {nil, nil},
		"2 times and 1 rates": {{1, 2}, {0}},
		"time is 0":           {{0}, {0}},
		"time is NaN":         {{1, math.NaN()}, {0, 0}},
		"time 1 follows 1":    {{1, 1}, {0, 0}},
		"rate is 5 at time 2": {{1, 2}, {0, 5}},
		"rate is NaN":         {{1}, {math.NaN()}},
	} {
		_, err := NewCurve(c[0], c[1])
		wantError(t, err, text)
	}
	mustCurve(t, []float64{1.0 / 365}, []float64{7.3}) // a dividend of 2% tomorrow
}

func TestSurfaceJSONRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(13, 14))
	for range 200 {
		curve := mustCurve(t, []float64{rng.Float64(), 1 + rng.Float64()}, []float64{rng.Float64(), -rng.Float64()})
		want := Surface{"2024-02-29", Market{rng.ExpFloat64(), curve, FlatCurve(rng.Float64()), []Dividend{{0.5, 1e-9, 0.02, 0.1}}}, []Quote{{Put, 1, 2, 0.3, 4, 5}, {}}, AsPrices}
		data, err := json.Marshal(want)
		if err != nil {
			t.Fatal(err)
		}
		var got Surface
		if err := json.Unmarshal(data, &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s: got %+v, %v", data, got, err)
		}
	}
}

func TestBadJSON(t *testing.T) {
	for data, text := range map[string]string{
		`5`:                            "rate is 5",
		`"0.05"`:                       "must be a number",
		`{}`:                           "0 times",
		`{"times":[1],"rates":[null]}`: "must be a number",
		`{"times":[1],"rate":[0]}`:     "must be a number",
		`{"times":[-1],"rates":[0]}`:   "time is -1",
	} {
		wantError(t, json.Unmarshal([]byte(data), new(Curve)), text)
	}
	wantError(t, json.Unmarshal([]byte(`"straddle"`), new(OptionType)), `type is "straddle"`)
	_, err := json.Marshal(OptionType(2))
	wantError(t, err, "type is 2")
	_, err = json.Marshal(FlatCurve(math.NaN()))
	wantError(t, err, "rate is NaN")
}

func TestValidate(t *testing.T) {
	for text, spoil := range map[string]func(*Surface){
		`date is "2023-02-29"`:    func(s *Surface) { s.Date = "2023-02-29" },
		"spot is 0":               func(s *Surface) { s.Market.Spot = 0 },
		"spot is +Inf":            func(s *Surface) { s.Market.Spot = math.Inf(1) },
		"rate is 5":               func(s *Surface) { s.Market.Rate = FlatCurve(5) },
		"dividend is NaN":         func(s *Surface) { s.Market.Dividend = FlatCurve(math.NaN()) },
		"no quotes":               func(s *Surface) { s.Quotes = nil },
		`quoted is "deltas"`:      func(s *Surface) { s.Quoted = "deltas" },
		"quote 1: type is 3":      func(s *Surface) { s.Quotes[0].Type = 3 },
		"maturity is -1":          func(s *Surface) { s.Quotes[0].Maturity = -1 },
		"forward is +Inf":         func(s *Surface) { s.Quotes[0].Maturity = 1e9 },
		"strike is 0":             func(s *Surface) { s.Quotes[0].Strike = 0 },
		"vol is NaN":              func(s *Surface) { s.Quotes[0].Vol = math.NaN() },
		"bid is -1":               func(s *Surface) { s.Quotes[0].Bid = -1 },
		"must not exceed the ask": func(s *Surface) { s.Quotes[0].Ask = 7 },
	} {
		s := Surface{Market: Flat(100, 0.05, -0.01), Quotes: []Quote{{Maturity: 1, Strike: 100, Vol: 0.2, Bid: 8}}}
		if err := s.Validate(); err != nil {
			t.Fatal(err)
		}
		spoil(&s)
		wantError(t, s.Validate(), text)
	}
}
