package main

import (
	"math"
	"time"

	"github.com/pathwise/pathwise/cmd/internal/words"
)

const (
	// longRun is how many seconds make work long enough to be announced.
	longRun = 60
	// settling is for how many seconds work is timed before that, so that its start does not mislead.
	settling = 1.5
)

// forecast tells from the progress so far how long work will go on.
type forecast struct {
	since      float64 // when the timing began, in seconds
	from, done int64   // what was done then, and at the last update
	timing     bool
	announced  float64 // the end that was last announced
}

// update returns the seconds that are left, or 0 if they are unknown. They are news if the
// work turns out to be long, or to take over twice as long as was announced.
func (f *forecast) update(elapsed time.Duration, done, total int64) (left float64, news bool) {
	now := elapsed.Seconds()
	// What comes before the first progress is no guide, and work may begin anew at another pace.
	if !f.timing || done < f.done {
		f.timing, f.since, f.from = done > 0, now, done
	}
	if f.done = done; done == f.from {
		return 0, false
	}
	left = (now - f.since) * float64(total-done) / float64(done-f.from)
	end := now + left
	if news = now-f.since >= settling && end > longRun && left > longRun/4 && end > 2*f.announced; news {
		f.announced = end
	}
	return left, news
}

// roughly words a number of seconds.
func roughly(seconds float64) string {
	for _, unit := range []struct {
		name    string
		seconds float64
	}{{"day", 86400}, {"hour", 3600}, {"minute", 60}} {
		if seconds >= 1.5*unit.seconds {
			return words.Counted(int64(math.Round(seconds/unit.seconds)), unit.name)
		}
	}
	return words.Counted(int64(math.Round(seconds)), "second")
}
