package auto

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pathwise/pathwise/kernels"
)

// sharing is one batch on its way through the members. A card may go on with it after it has ended.
type sharing struct {
	device *Device
	batch  *kernels.Batch // the caller's, and so for use under the lock and only until it has ended
	done   context.Context
	stop   context.CancelFunc // when all lanes are delivered
	news   chan struct{}      // tells the CPU that it has a card's slice to do

	// The device's lock guards these.
	dealer
	invited   []*member
	faults    map[*member]error // which count only once the CPU has shown that the batch was not to blame
	ended     bool
	succeeded bool

	mu      sync.Mutex
	results results
	closed  bool // to results
}

// share runs a batch. The caller's goroutine is the CPU's.
func (d *Device) share(ctx context.Context, batch *kernels.Batch, t task) (kernels.Report, error) {
	s := &sharing{device: d, batch: batch, news: make(chan struct{}, 1), faults: map[*member]error{}, results: results{task: t}}
	s.done, s.stop = context.WithCancel(ctx)
	defer s.stop()
	d.locked(func() {
		d.running = append(d.running, s)
		s.dealer = dealer{lanes: batch.Lanes, unit: t.unit, cost: float64(batch.Cost()), cpu: &hand{member: d.cpu, pace: d.cpu.pace(batch)}}
	})
	return s.end(ctx, s.lead())
}

// lead does the CPU's slices, and brings in the cards between them.
func (s *sharing) lead() error {
	d := s.device
	for s.done.Err() == nil {
		var c *claim
		var again time.Time
		var alone bool
		d.locked(func() {
			if alone = d.alone() && len(s.invited) == 0; !alone {
				s.invite()
				c, again = s.forCPU(time.Now(), len(d.running) > 1)
			}
		})
		switch {
		case alone:
			return s.finishAlone()
		case c == nil:
			s.await(again)
		default:
			if err := s.work(s.done, s.cpu, s.batch.Slice(c.from, c.to)); err != nil {
				return err
			}
		}
	}
	return s.done.Err()
}

// finishAlone spares the CPU the pauses between slices.
func (s *sharing) finishAlone() error {
	from := s.results.next
	s.results.credit(s.cpu.member)
	err := s.results.finish(s.done, s.cpu, s.batch.Slice(from, s.lanes), from)
	if err == nil {
		s.results.next = s.lanes
	}
	return err
}

func (s *sharing) await(until time.Time) {
	var late <-chan time.Time
	if !until.IsZero() {
		late = time.After(time.Until(until))
	}
	select {
	case <-late:
	case <-s.news:
	case <-s.done.Done():
	}
}

// work does the slice that a member has claimed.
func (s *sharing) work(ctx context.Context, h *hand, slice *kernels.Batch) error {
	c := h.claim
	values, err := s.results.compute(ctx, h, slice)
	var useless bool
	s.device.locked(func() {
		if h.claim = nil; err != nil {
			return
		}
		s.device.record(h.member, slice, time.Since(c.began))
		// The CPU must finish a slice that it has begun to redo, if the card's sums include those lanes.
		if useless = c.redone > c.from && !values.chunks.Divisible(); useless {
			c.failed = true
			s.alertCPU()
		} else {
			c.redone = c.to
		}
	})
	if err != nil || useless {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		if s.results.add(result{c.from, c.to, values, h.member}); s.results.next == s.lanes {
			s.stop()
		}
	}
	return nil
}

// invite lets the cards that have the program take part, and has the others compile it if that is worth while.
func (s *sharing) invite() {
	d, ahead := s.device, s.cpu.pace.time(float64(s.lanes-s.cursor)*s.cost)
	if d.spent+ahead >= worthOpening && d.life.Err() == nil {
		d.find()
	}
	for _, card := range d.working() {
		switch p := card.pace(s.batch); {
		case slices.Contains(s.invited, card), p.refused:
		case p.ready:
			h := &hand{member: card, pace: p}
			s.invited, s.cards = append(s.invited, card), append(s.cards, h)
			go s.follow(h)
		case card.warming == nil && s.faults[card] == nil && s.cpu.pace.spent+ahead >= worthCompiling:
			card.warming = make(chan struct{})
			go s.warm(card, p, s.ownSlice(0, 1))
		}
	}
}

// ownSlice returns some lanes that a card may keep after the batch has ended.
func (s *sharing) ownSlice(from, to int64) *kernels.Batch {
	slice := s.batch.Slice(from, to)
	slice.Inputs = slices.Clone(slice.Inputs)
	return slice
}

// warm runs one lane on a card, which so compiles the program.
func (s *sharing) warm(card *member, p *pace, lane *kernels.Batch) {
	d := s.device
	_, err := s.results.compute(d.life, card, lane)
	d.locked(func() {
		close(card.warming)
		card.warming, p.ready = nil, err == nil
		if p.refused = errors.Is(err, errors.ErrUnsupported); p.refused {
			d.warnings = append(d.warnings, fmt.Sprintf("the GPU is not used: %v", err))
		} else if err != nil {
			s.fail(card, err)
		} else {
			d.invite()
		}
	})
}

// follow does a card's slices. One that the CPU overtakes still runs to its end, which tells the card's speed.
func (s *sharing) follow(h *hand) {
	d := s.device
	defer d.locked(func() { s.cards = slices.DeleteFunc(s.cards, func(other *hand) bool { return other == h }) })
	for {
		select {
		case h.slots <- struct{}{}:
		case <-s.done.Done():
			return
		}
		var c *claim
		var slice *kernels.Batch
		d.locked(func() {
			if s.ended || h.broken {
				return
			}
			if c = s.forCard(h, time.Now()); c != nil {
				slice = s.ownSlice(c.from, c.to)
			}
		})
		var err error
		if c != nil {
			err = s.work(d.life, h, slice)
		}
		<-h.slots
		if err != nil {
			d.locked(func() {
				c.failed = true
				s.fail(h.member, err)
			})
		}
		if c == nil || err != nil {
			return
		}
	}
}

func (s *sharing) alertCPU() {
	select {
	case s.news <- struct{}{}:
	default:
	}
}

func (s *sharing) fail(card *member, fault error) {
	s.alertCPU()
	if s.device.life.Err() != nil {
		return
	}
	if s.faults[card] = fault; s.succeeded {
		s.device.retire(card, fault)
	}
}

func (s *sharing) end(ctx context.Context, err error) (report kernels.Report, _ error) {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	if s.results.next == s.lanes {
		err = nil // a card has overtaken the CPU
	} else if ctx.Err() != nil {
		err = ctx.Err()
	}
	var names []string
	for _, m := range s.results.by {
		if m != s.cpu.member {
			names = append(names, m.Name())
		}
	}
	if slices.Sort(names); len(names) < len(s.results.by) || names == nil {
		names = append(names, s.cpu.Name())
	}
	report.Device = strings.Join(names, "+")
	d := s.device
	d.locked(func() {
		d.running = slices.DeleteFunc(d.running, func(other *sharing) bool { return other == s })
		if s.ended, s.succeeded = true, err == nil; s.succeeded {
			for card, fault := range s.faults {
				d.retire(card, fault)
			}
			report.Warnings, d.warnings = d.warnings, nil
		}
	})
	return report, err
}
