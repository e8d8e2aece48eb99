package market

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	maxRate = 1.0
	// A dividend that falls within days is a small amount at a huge yearly
	// rate, so a node may pass maxRate while rate × time stays within this.
	maxShortIntegral = 0.25
)

// Curve is a term structure of continuously compounded zero rates r(t). The
// zero value is the rate 0 at every maturity. A Curve never changes, so copies
// may be shared between goroutines.
//
// Between nodes r(t)·t is linear, which makes forward rates piecewise flat.
// Before the first node and after the last, r(t) is that node's rate.
//
// Rates must lie in [-1, 1], which catches a percentage given as 5 for 0.05.
// A node may lie outside while |r·t| ≤ 0.25.
type Curve struct {
	flat         float64 // the rate when there are no nodes
	times, rates []float64
}

// FlatCurve returns the curve with one rate at every maturity. [Market.Validate] checks the rate.
func FlatCurve(rate float64) Curve { return Curve{flat: rate} }

// NewCurve returns the curve through the given zero rates, at times that are
// positive and increasing. It copies both slices.
func NewCurve(times, zeroRates []float64) (Curve, error) {
	if len(times) == 0 || len(times) != len(zeroRates) {
		return Curve{}, fmt.Errorf("curve: %d times and %d rates, must be as many of each and at least one", len(times), len(zeroRates))
	}
	for i, t := range times {
		if err := checkPositive("time", t); err != nil {
			return Curve{}, fmt.Errorf("curve: %w", err)
		}
		if i > 0 && t <= times[i-1] {
			return Curve{}, fmt.Errorf("curve: time %v follows %v, times must increase", t, times[i-1])
		}
	}
	c := Curve{times: slices.Clone(times), rates: slices.Clone(zeroRates)}
	if err := c.check("rate"); err != nil {
		return Curve{}, fmt.Errorf("curve: %w", err)
	}
	return c, nil
}

func (c Curve) check(name string) error {
	const rule = "must be in [-1, 1] (write 5% as 0.05)"
	if !(math.Abs(c.flat) <= maxRate) {
		return fmt.Errorf("%s is %v, %s", name, c.flat, rule)
	}
	for i, r := range c.rates {
		if t := c.times[i]; !(math.Abs(r) <= maxRate || math.Abs(r*t) <= maxShortIntegral) {
			return fmt.Errorf("%s is %v at time %v, %s", name, r, t, rule)
		}
	}
	return nil
}

// locate returns r(t) and 0 where the curve states that rate outright, and
// otherwise the index of the first node after t.
func (c Curve) locate(t float64) (rate float64, next int) {
	if len(c.times) == 0 {
		return c.flat, 0
	}
	i, onNode := slices.BinarySearch(c.times, t)
	if onNode || i == 0 || i == len(c.times) {
		return c.rates[min(i, len(c.times)-1)], 0
	}
	return 0, i
}

// Integral returns r(t)·t, the integral of the forward rate from 0 to t. The
// result has the same bits on every architecture.
func (c Curve) Integral(t float64) float64 {
	// The conversions stop the compiler from fusing a product with a sum, here
	// or, after inlining, in the caller.
	rate, i := c.locate(t)
	if i == 0 {
		return float64(rate * t)
	}
	t0, t1 := c.times[i-1], c.times[i]
	y0, y1 := float64(c.rates[i-1]*t0), float64(c.rates[i]*t1)
	return y0 + float64((y1-y0)*((t-t0)/(t1-t0)))
}

// Rate returns the zero rate r(t); at t = 0, its limit.
func (c Curve) Rate(t float64) float64 {
	if rate, i := c.locate(t); i == 0 {
		return rate
	}
	return c.Integral(t) / t
}

// Discount returns exp(-r(t)·t).
func (c Curve) Discount(t float64) float64 { return math.Exp(-c.Integral(t)) }

// Shifted returns the curve with the same amount added to every zero rate. [Market.Validate] checks the rates.
func (c Curve) Shifted(by float64) Curve {
	if len(c.times) == 0 {
		return FlatCurve(c.flat + by)
	}
	rates := make([]float64, len(c.rates))
	for i, r := range c.rates {
		rates[i] = r + by
	}
	return Curve{times: c.times, rates: rates}
}

// Plus returns the curve with a multiple of another's zero rates added to its own. It has the nodes of both. [Market.Validate] checks the rates.
func (c Curve) Plus(multiple float64, other Curve) Curve {
	sum := Curve{times: slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.times, other.times))))}
	if len(sum.times) == 0 {
		return c.Shifted(float64(multiple * other.flat))
	}
	for _, t := range sum.times {
		sum.rates = append(sum.rates, c.Rate(t)+float64(multiple*other.Rate(t)))
	}
	return sum
}

// Times returns a copy of the times of the nodes, or nil for a flat curve.
func (c Curve) Times() []float64 { return slices.Clone(c.times) }

type curveJSON struct {
	Times []float64 `json:"times"`
	Rates []float64 `json:"rates"`
}

// MarshalJSON writes a flat curve as a number and any other as
// {"times": [...], "rates": [...]}.
func (c Curve) MarshalJSON() ([]byte, error) {
	if err := c.check("rate"); err != nil {
		return nil, fmt.Errorf("curve: %w", err)
	}
	if len(c.times) == 0 {
		return json.Marshal(c.flat)
	}
	return json.Marshal(curveJSON{c.times, c.rates})
}

// UnmarshalJSON reads and validates what MarshalJSON writes.
func (c *Curve) UnmarshalJSON(data []byte) error {
	var flat *float64
	if json.Unmarshal(data, &flat) == nil {
		if flat == nil { // by convention, null changes nothing
			return nil
		}
		if err := FlatCurve(*flat).check("rate"); err != nil {
			return fmt.Errorf("curve: %w", err)
		}
		*c = FlatCurve(*flat)
		return nil
	}
	// Pointers, because a null in a list of numbers would be read as 0.
	var nodes struct{ Times, Rates []*float64 }
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	if dec.Decode(&nodes) != nil || slices.Contains(nodes.Times, nil) || slices.Contains(nodes.Rates, nil) {
		return errors.New(`curve: must be a number, or {"times": [...], "rates": [...]} with lists of numbers`)
	}
	curve, err := NewCurve(values(nodes.Times), values(nodes.Rates))
	if err != nil {
		return err
	}
	*c = curve
	return nil
}

func values(pointers []*float64) []float64 {
	xs := make([]float64, len(pointers))
	for i, p := range pointers {
		xs[i] = *p
	}
	return xs
}
