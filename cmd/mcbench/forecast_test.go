package main

import (
	"slices"
	"testing"
	"time"
)

func TestLongWorkIsAnnouncedAtItsStart(t *testing.T) {
	for name, c := range map[string]struct {
		progress func(second float64) (done, total int64)
		want     []string // by the tenth second
	}{
		"half a minute":      {func(s float64) (int64, int64) { return int64(1000 * s), 30_000 }, nil},
		"ten minutes":        {func(s float64) (int64, int64) { return int64(1000 * s), 600_000 }, []string{"10 minutes"}},
		"after a slow start": {func(s float64) (int64, int64) { return int64(1000 * max(s-6, 0)), 40_000 }, nil},
		"begun anew at a quarter of the pace": {func(s float64) (int64, int64) {
			if s < 4 {
				return int64(1000 * s), 300_000
			}
			return int64(250 * (s - 4)), 300_000
		}, []string{"5 minutes", "20 minutes"}},
	} {
		var f forecast
		var said []string
		for elapsed := progressDelay; elapsed < 10*time.Second; elapsed += progressInterval {
			done, total := c.progress(elapsed.Seconds())
			if left, news := f.update(elapsed, done, total); news {
				said = append(said, roughly(left))
			}
		}
		if !slices.Equal(said, c.want) {
			t.Errorf("%s: announced %q, want %q", name, said, c.want)
		}
	}
}
