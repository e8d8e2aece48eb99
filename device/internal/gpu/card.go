package gpu

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/pathwise/pathwise/kernels"
)

const (
	// A batch keeps two streams of a card busy, so that one computes while the
	// other copies; a card has streams for two such batches at once.
	streamsPerBatch = 2
	streamsPerCard  = 2 * streamsPerBatch

	// maxBufferBytes bounds a stream's buffer, unless the smallest piece needs more.
	maxBufferBytes = 512 << 20
)

// card is one GPU that is open.
type card struct {
	kind    Kind
	name    string
	driver  Driver
	memory  int64        // words that one stream's buffer may take
	streams chan *stream // those that are idle
	modules modules
	trials  [2]trial // by precision
}

// openCard returns a card that has passed its test in double precision.
func openCard(k Kind, index int, found Found) (*card, error) {
	if found.Unusable != nil {
		return nil, found.Unusable
	}
	driver, err := found.Open()
	if err != nil {
		return nil, err
	}
	free, largest := driver.Memory()
	c := &card{
		kind: k, name: fmt.Sprintf("%s:%d", k.Name, index), driver: driver, memory: min(free/2/streamsPerCard, largest, maxBufferBytes) / 8,
		streams: make(chan *stream, streamsPerCard), modules: modules{driver: driver, loaded: map[string]*module{}},
	}
	for range streamsPerCard {
		c.streams <- &stream{driver: driver}
	}
	for i := range c.trials {
		c.trials[i].turn = make(chan struct{}, 1)
	}
	if err := c.verify(context.Background(), kernels.Double); err != nil {
		_ = c.close() // the first fault says more
		return nil, err
	}
	return c, nil
}

// blame names the card in an error that is not the caller's own.
func (c *card) blame(err error) error {
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return fmt.Errorf("%s: %w", c.name, err)
}

// close frees everything. No batch is running. A compilation cannot be interrupted, so if one is, the card is freed after it.
func (c *card) close() error {
	if !c.modules.compiling() {
		return c.free()
	}
	go func() { _ = c.free() }()
	return nil
}

func (c *card) free() error {
	c.modules.compilations.Wait()
	err := c.driver.Within(func() (err error) {
		for range streamsPerCard {
			err = cmp.Or(err, (<-c.streams).free())
		}
		return cmp.Or(err, c.modules.unload())
	})
	return cmp.Or(err, c.driver.Close())
}
