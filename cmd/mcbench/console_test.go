package main

import (
	"io"
	"strings"
	"testing"
)

func TestPricesAreLegible(t *testing.T) {
	for _, c := range []struct {
		price, stdErr float64
		want          string
	}{
		{10.36187, 0.0234, "10.362 0.023"},
		{517.46, 1.43, "517.5 1.4"},
		{123456.7, 2345, "123457 2345"},
		{0.00031234, 0.0000123, "0.000312 1.2e-05"},
		{3.1234e-12, 4.56e-14, "3.123e-12 4.6e-14"},
		{1.23456e14, 2.1e11, "1.2346e+14 2.1e+11"},
		{5, 1e-17, "5.000000000 1.0e-17"},
		{1.2345678912e-40, 0, "1.234567891e-40 0"},
		{0, 0, "0 0"},
	} {
		if got := formatPrice(c.price, c.stdErr) + " " + formatStdErr(c.stdErr); got != c.want {
			t.Errorf("%v ± %v: %q, want %q", c.price, c.stdErr, got, c.want)
		}
	}
}

func TestProgressIsDrawnAndCleared(t *testing.T) {
	t.Parallel()
	var screen strings.Builder
	drawn := make(chan struct{}, 1)
	c := newConsole(io.Discard, writerFunc(func(p []byte) (int, error) {
		if strings.Contains(string(p), "working") && len(drawn) == 0 {
			drawn <- struct{}{}
		}
		return screen.Write(p)
	}))
	c.animate = true
	bar := c.Begin("working")
	bar.Set(1, 4)
	<-drawn
	bar.Stop()

	var line []rune // as a terminal shows it
	for piece := range strings.SplitSeq(screen.String(), "\r") {
		over := []rune(piece)
		line = append(over, line[min(len(over), len(line)):]...)
	}
	if !strings.Contains(screen.String(), "25%") || strings.TrimSpace(string(line)) != "" {
		t.Errorf("wrote %q, which leaves %q", screen.String(), string(line))
	}
}
