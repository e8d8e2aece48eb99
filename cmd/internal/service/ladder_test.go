package service

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/pricer"
)

func shiftsOf(text string) ([]pricer.Shift, error) {
	axes := map[string]string{}
	if err := request.Verbatim.AddList(axes, text); err != nil {
		return nil, err
	}
	return parseLadder(axes)
}

func TestParseLadder(t *testing.T) {
	for text, want := range map[string][]pricer.Shift{
		"spot=-30%:0:4":              {{Spot: -0.3}, {Spot: -0.2}, {Spot: -0.1}, {}},
		"VOL = 5% : -0.05 : 2":       {{Vol: -0.05}, {Vol: 0.05}},
		"vol=0/0.1;spot=+150%/-0.07": {{Spot: -0.07}, {Spot: 1.5}, {Spot: -0.07, Vol: 0.1}, {Spot: 1.5, Vol: 0.1}},
		"spot=1%:1%:3":               {{Spot: 0.01}},
	} {
		if got, err := shiftsOf(text); !slices.Equal(got, want) {
			t.Errorf("%s gives %v, %v; want %v", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"": "is empty", "rate=1%": "must be one of spot, vol", "spot=1%:2%": "from:to:count", "spot=0:1%:0": "whose count", "spot=0:1%:1": "at least 2",
		"spot=80:120:5": "not levels", "spot=-100%": "above -100%", "vol=5": "five points", "vol=NaN": "from:to:count",
		"spot=0:1%:1e9": "whose count", "spot=0:1:200,vol=0:1:200": "at most 2500",
	} {
		if _, err := shiftsOf(text); !request.IsWrong(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives the error %v, want one with %q", text, err, want)
		}
	}
}

func FuzzParseLadder(f *testing.F) {
	for _, seed := range []string{"spot=-20%:20%:9,vol=-0.05:0.05:3", "spot=-0/1e-300%/1e300", "vol=::"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		shifts, err := shiftsOf(text)
		if (err == nil) == (len(shifts) == 0) || len(shifts) > mostRungs {
			t.Fatalf("%d shifts, and the error %v", len(shifts), err)
		}
		for i, s := range shifts {
			rises := i == 0 || s.Vol > shifts[i-1].Vol || s.Vol == shifts[i-1].Vol && s.Spot > shifts[i-1].Spot
			if !(s.Spot > -1 && s.Spot <= 10 && math.Abs(s.Vol) <= 1 && rises) || s.Spot == 0 && math.Signbit(s.Spot) {
				t.Fatalf("shift %d is %v", i, s)
			}
		}
	})
}
