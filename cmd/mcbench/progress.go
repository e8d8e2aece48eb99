package main

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	progressDelay    = 500 * time.Millisecond // shorter work shows no bar
	progressInterval = 100 * time.Millisecond
	progressScale    = 1000
)

// progress is a bar for one piece of work. The work only stores two numbers;
// a goroutine draws them.
type progress struct {
	done, total atomic.Int64
	stop        func() // takes the bar off the screen
}

func (p *progress) set(done, total int64) {
	p.total.Store(total)
	p.done.Store(done)
}

func (c *console) startProgress(what string) *progress {
	p := &progress{stop: func() {}}
	if !c.animate {
		return p
	}
	bar := progressbar.NewOptions(progressScale,
		progressbar.OptionSetWriter(c.stderr), progressbar.OptionSetWidth(20),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
		progressbar.OptionShowDescriptionAtLineEnd())
	began, quit, gone := time.Now(), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(gone)
		for wait := progressDelay; ; wait = progressInterval {
			select {
			case <-quit:
				return
			case <-time.After(wait):
				c.drawBar(bar, what, float64(p.done.Load())/float64(max(p.total.Load(), 1)), time.Since(began))
			}
		}
	}()
	p.stop = func() {
		close(quit)
		<-gone
		c.mu.Lock()
		defer c.mu.Unlock()
		c.clearBar()
	}
	return p
}

func (c *console) drawBar(bar *progressbar.ProgressBar, what string, share float64, elapsed time.Duration) {
	// The bar's own estimate would count from when it was first drawn.
	if left := elapsed.Seconds() * (1 - share) / share; left >= 2 && left < 1e9 {
		what += fmt.Sprintf(", about %v left", time.Duration(left)*time.Second)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.ended {
		c.bar = bar
		_ = bar.Set(min(int(share*progressScale), progressScale-1)) // a full bar stops drawing
		bar.Describe(what)
	}
}

// clearBar needs c.mu held.
func (c *console) clearBar() {
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
	}
}
