package main

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/pathwise/pathwise/cmd/internal/service"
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

func (p *progress) Stop() { p.stop() }

func (p *progress) Set(done, total int64) {
	p.total.Store(total)
	p.done.Store(done)
}

// Begin draws a bar on a terminal. Anywhere, it says early on if the work will be long.
func (c *console) Begin(what string) service.Progress {
	p := &progress{}
	var bar *progressbar.ProgressBar
	if c.animate {
		bar = progressbar.NewOptions(progressScale,
			progressbar.OptionSetWriter(c.stderr), progressbar.OptionSetWidth(20),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd())
	}
	began, quit, gone := time.Now(), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(gone)
		var outlook forecast
		for wait := progressDelay; ; wait = progressInterval {
			select {
			case <-quit:
				return
			case <-time.After(wait):
			}
			done, total := p.done.Load(), p.total.Load()
			left, news := outlook.update(time.Since(began), done, total)
			if news {
				c.note(fmt.Sprintf("%s will take about %s more", what, roughly(left)))
			}
			if bar != nil {
				c.drawBar(bar, what, float64(done)/float64(max(total, 1)), left)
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

func (c *console) drawBar(bar *progressbar.ProgressBar, what string, share, left float64) {
	// The bar's own estimate would count from when it was first drawn.
	if left >= 2 {
		what += ", about " + roughly(left) + " left"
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
