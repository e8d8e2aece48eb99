package main

import (
	"math"
	"testing"
)

// The put is Longstaff and Schwartz's first, whose volatility is 0.2.
func TestAQuoteGetsItsVolatility(t *testing.T) {
	r, err := measure([]byte(`[{"type": "put", "spot": 36, "strike": 40, "days": 365, "rate": 0.06, "dividend": 0, "price": 4.486674357}]`))
	if err != nil || !(math.Abs(r.Vols[0]-0.2) < 1e-5) {
		t.Errorf("got %+v and %v", r, err)
	}
}
