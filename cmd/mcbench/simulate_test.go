package main

import (
	"context"
	"encoding/csv"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/calib"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/sim"
)

const simulateHeston = "simulate " + heston + " --spot 100 --rate 0.05 --dividend 0.01 "

func simulated(t *testing.T, flags string) string {
	t.Helper()
	status, stdout, stderr := call(t, "", simulateHeston+flags)
	if status != 0 || stderr != "" {
		t.Fatalf("%s: status %d, stderr %q", flags, status, stderr)
	}
	return stdout
}

func TestSimulatedCSVAndJSONHaveTheSameBits(t *testing.T) {
	const flags = "--maturity 0.7 --steps 3 --paths 5"
	rows, err := csv.NewReader(strings.NewReader(simulated(t, flags))).ReadAll()
	if err != nil || len(rows) != 21 {
		t.Fatalf("%d rows, error %v", len(rows), err)
	}
	paths := decodeLines[service.PathJSON](t, simulated(t, flags+" --json"))
	for i, row := range rows[1:] {
		p := paths[i/4]
		for j, want := range []float64{float64(p.Path), p.Time[i%4], p.Spot[i%4], p.Variance[i%4]} {
			if got, err := strconv.ParseFloat(row[j], 64); err != nil || got != want {
				t.Errorf("row %d has the %s %s, want %v", i+1, rows[0][j], row[j], want)
			}
		}
	}
}

// The paths are those that price sees.
func TestSimulatedPathsGiveThePrice(t *testing.T) {
	const flags = " --maturity 1 --steps 8 --paths 500 --seed 3 --json"
	payoffs := 0.0
	for _, p := range decodeLines[service.PathJSON](t, simulated(t, "--dates 0.5,1"+flags)) {
		payoffs += max((p.Spot[1]+p.Spot[2])/2-100, 0)
	}
	_, stdout, _ := call(t, "", strings.Replace(simulateHeston, "simulate", "price", 1)+"--product asian --terms strike=100,fixings=2"+flags)
	if got, want := math.Exp(-0.05)*payoffs/500, decodeLines[service.PriceJSON](t, stdout)[0].Price; !(math.Abs(got-want) < 1e-11) {
		t.Errorf("the paths give %v, and price %v", got, want)
	}
}

// A path's variance today is where it stands a moment later.
func TestEveryModelStartsAtItsVariance(t *testing.T) {
	for _, zero := range sim.Models() {
		model := bench.Standard(zero).Model
		if rough, ok := model.(sim.RoughBergomi); ok {
			rough.Hurst = 0.5 // a rougher variance moves by several percent in that moment
			model = rough
		}
		fit := filepath.Join(t.TempDir(), "fit.json")
		if err := (calib.Fit{Model: model, Market: market.Flat(100, 0, 0)}).Save(fit); err != nil {
			t.Fatal(err)
		}
		name := model.Info().Name
		_, stdout, stderr := call(t, "", "simulate --json --dates 1e-9 --paths 3 --seed 5 --fit "+fit)
		paths := decodeLines[service.PathJSON](t, stdout)
		if len(paths) != 3 {
			t.Errorf("%s: %d paths; %s", name, len(paths), stderr)
		}
		for _, p := range paths {
			if !(math.Abs(p.Variance[0]/p.Variance[1]-1) < 1e-3) {
				t.Errorf("%s: the variances are %v", name, p.Variance)
			}
		}
	}
}

func TestSimulateRefusesAWrongCall(t *testing.T) {
	for flags, want := range map[string]string{
		"":                                      "--maturity is required",
		"--maturity 0":                          "mcbench: maturity is 0",
		"--dates 1,0.5":                         "must increase, but 0.5 follows 1",
		"--dates -1":                            "must not be before today",
		"--dates 1e-12,1":                       "1e-12",
		"--maturity 1 --steps 50001":            "choose them with --dates",
		"--dates ,":                             "must not be empty",
		"--dates 2 --maturity 1":                "must not pass the maturity 1",
		"--dates 1 --fit f.json":                "use one",
		"--dates 1 --scheme memory":             "scheme",
		"--dates 1 --plot a.gif":                "must end in .svg, .png, .pdf or .html",
		"--dates 1 --out a.png":                 "use --plot",
		"--dates 1 --out a.svg --plot ./a.svg":  "must be two files",
		"--dates 1 --charts smile":              "needs --plot",
		"--dates 1 --plot a.svg --charts frown": "some of paths, density, smile",
		"--dates 1 --plot a.svg --paths 1e9":    "at most 20000000",
	} {
		status, stdout, stderr := call(t, "", simulateHeston+flags)
		if status != statusUsage || stdout != "" || !strings.Contains(stderr, want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%s: status %d, stderr %q, want %q", flags, status, stderr, want)
		}
	}
}

// These runs would take days.
func TestSimulateStopsEarly(t *testing.T) {
	endless := strings.Fields(simulateHeston + "--maturity 1 --steps 4 --paths 1e12")
	var stderr strings.Builder
	closed := writerFunc(func([]byte) (int, error) { return 0, syscall.EPIPE })
	if status := run(t.Context(), endless, nil, closed, &stderr); status != statusFailure || !strings.Contains(stderr.String(), "standard output") {
		t.Errorf("a closed pipe: status %d, stderr %q", status, &stderr)
	}

	ctx, cancel := context.WithCancel(t.Context())
	first := writerFunc(func(p []byte) (int, error) { cancel(); return len(p), nil })
	if status := run(ctx, endless, nil, first, io.Discard); status != statusInterrupted {
		t.Errorf("an interrupt: status %d", status)
	}
	dir := t.TempDir()
	status := run(ctx, append(endless, "--out", filepath.Join(dir, "paths.csv")), nil, io.Discard, io.Discard)
	if left, err := os.ReadDir(dir); status != statusInterrupted || len(left) > 0 || err != nil {
		t.Errorf("status %d, files left behind: %v, %v", status, left, err)
	}
}
