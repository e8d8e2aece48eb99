package main

import (
	"math"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/market"
)

func TestFitFindsHagansParameters(t *testing.T) {
	testtool.NeedLong(t)
	want := SABR{0.2, 0.5, 0.4, -0.3}
	fit, err := fitToHagan(t.Context(), market.Flat(100, 0.03, 0), want)
	if err != nil {
		t.Fatal(err)
	}
	if got := fit.Model.(SABR); math.Abs(got.Alpha-want.Alpha) > 0.001 || got.Beta != want.Beta || math.Abs(got.Nu-want.Nu) > 0.03 || math.Abs(got.Rho-want.Rho) > 0.03 {
		t.Errorf("fitted %+v, want %+v", got, want)
	}
}
