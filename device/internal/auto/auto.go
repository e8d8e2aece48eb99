// Package auto shares each batch among the CPU and every card, by their measured speeds.
//
// The CPU never waits for a card that is starting, compiling or late: it goes on with the
// batch, and in the end does the card's lanes again. The bits are the same whoever does the work.
package auto

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/pathwise/pathwise/device/internal/share"
	"github.com/pathwise/pathwise/kernels"
)

// Runner is the CPU or a card.
type Runner interface {
	Name() string
	Run(ctx context.Context, batch *kernels.Batch) ([]float64, kernels.Report, error)
	Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error)
	Concurrency() int
	Close() error
}

// Finder opens the cards, and passes each to add as soon as it is open. It returns warnings about those that do not work.
type Finder func(add func(Runner)) (warnings []string)

// Opening the cards and compiling for them take a core's time, so neither begins until the
// CPU has this much work behind or before it: in all, and with one program. Less could gain nothing.
const (
	worthOpening   = 100 * time.Millisecond
	worthCompiling = 50 * time.Millisecond
	// worthSharing is what a batch must take the CPU, to be longer than a trip to a card.
	worthSharing = 200 * time.Microsecond
)

// Device is the CPU and the cards that have been found. It is safe for concurrent use.
type Device struct {
	cpu   *member
	find  func()        // starts the search for cards, once
	found chan struct{} // closed when that has ended
	life  context.Context
	end   context.CancelFunc

	mu       sync.Mutex // also guards the members
	cards    []*member
	spent    time.Duration // by the CPU
	running  []*sharing
	warnings []string // for the next report
}

// New returns a device whose CPU is expected to do about so many operations a second.
func New(cpu Runner, speed float64, find Finder) *Device {
	d := &Device{cpu: newMember(cpu), found: make(chan struct{})}
	d.cpu.guess = speed
	d.life, d.end = context.WithCancel(context.Background())
	d.find = sync.OnceFunc(func() {
		go func() {
			defer close(d.found)
			if d.life.Err() != nil {
				return
			}
			warnings := find(d.add)
			d.locked(func() { d.warnings = append(d.warnings, warnings...) })
		}()
	})
	return d
}

func (d *Device) locked(work func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	work()
}

func (d *Device) add(card Runner) {
	var closed bool
	d.locked(func() {
		if closed = d.life.Err() != nil; !closed {
			d.cards = append(d.cards, newMember(card))
			d.invite()
		}
	})
	if closed {
		_ = card.Close() // nobody is left to tell
	}
}

// invite lets a card that has just become ready join the batches that are running.
func (d *Device) invite() {
	for _, s := range d.running {
		s.invite()
	}
}

// OpenCards opens the cards now, for a caller that will have work for long, and waits until they
// are open and have compiled what they have been given, or ctx ends.
func (d *Device) OpenCards(ctx context.Context) {
	d.find()
	await := func(done <-chan struct{}) {
		select {
		case <-done:
		case <-ctx.Done():
		}
	}
	await(d.found)
	var compilations []chan struct{}
	d.locked(func() {
		for _, c := range d.cards {
			if c.warming != nil {
				compilations = append(compilations, c.warming)
			}
		}
	})
	for _, done := range compilations {
		await(done)
	}
}

// HasCards reports whether any card is open and works.
func (d *Device) HasCards() (has bool) {
	d.locked(func() { has = len(d.working()) > 0 })
	return has
}

func (d *Device) working() (cards []*member) {
	for _, c := range d.cards {
		if !c.broken {
			cards = append(cards, c)
		}
	}
	return cards
}

// alone reports whether the CPU will have no help.
func (d *Device) alone() bool {
	select {
	case <-d.found:
		return len(d.working()) == 0
	default:
		return false
	}
}

// Name returns "auto".
func (*Device) Name() string { return "auto" }

// Concurrency returns the sum of the CPU's and of those of the cards that are open.
func (d *Device) Concurrency() int {
	total := d.cpu.Concurrency()
	d.locked(func() {
		for _, c := range d.working() {
			total += c.Concurrency()
		}
	})
	return total
}

// Run returns the outputs of all lanes, lane after lane.
func (d *Device) Run(ctx context.Context, batch *kernels.Batch) (outputs []float64, report kernels.Report, err error) {
	if !d.shares(ctx, batch) {
		report, err = d.onCPU(batch, func() (report kernels.Report, err error) {
			outputs, report, err = d.cpu.Run(ctx, batch)
			return report, err
		})
		return outputs, report, err
	}
	if outputs, err = share.Outputs(batch.Lanes, batch.Outputs()); err != nil {
		return nil, kernels.Report{Device: d.cpu.Name()}, err
	}
	if report, err = d.share(ctx, batch, running(outputs, batch.Outputs())); err != nil {
		return nil, report, err
	}
	return outputs, report, nil
}

// Reduce passes the moments of each chunk to each: in order, and one call at a time.
func (d *Device) Reduce(ctx context.Context, batch *kernels.Batch, each func(kernels.Moments)) (kernels.Report, error) {
	if !d.shares(ctx, batch) {
		return d.onCPU(batch, func() (kernels.Report, error) { return d.cpu.Reduce(ctx, batch, each) })
	}
	return d.share(ctx, batch, reducing(each))
}

// shares reports whether a card may take part in a batch.
func (d *Device) shares(ctx context.Context, batch *kernels.Batch) (shares bool) {
	work := operations(batch)
	if ctx == nil || work == 0 {
		return false // the CPU says what is wrong
	}
	d.locked(func() {
		if d.alone() {
			return
		}
		takes := d.cpu.pace(batch).time(work)
		if d.spent+takes >= worthOpening && d.life.Err() == nil {
			d.find()
		}
		shares = takes > cpuSlice || takes > worthSharing && len(d.working()) > 0
	})
	return shares
}

// onCPU times a batch that the CPU runs whole.
func (d *Device) onCPU(batch *kernels.Batch, run func() (kernels.Report, error)) (kernels.Report, error) {
	began := time.Now()
	report, err := run()
	if err == nil {
		d.locked(func() {
			d.record(d.cpu, batch, time.Since(began))
			report.Warnings, d.warnings = append(report.Warnings, d.warnings...), nil
		})
	}
	return report, err
}

func (d *Device) record(m *member, batch *kernels.Batch, took time.Duration) {
	if m.pace(batch).record(batch, took); m == d.cpu {
		d.spent += took
	}
}

// retire takes a card out of use, with a warning.
func (d *Device) retire(card *member, fault error) {
	if !card.broken {
		card.broken = true
		d.warnings = append(d.warnings, "the GPU failed, and the rest of the work is done without it: "+fault.Error())
	}
}

// exitsThroughC is true with the race detector. C's exit tears down a driver even while another thread is loading it, which Go's does not.
var exitsThroughC bool

// Close releases the cards. It does not wait for one that is still starting, or is at work that is no longer needed.
func (d *Device) Close() (err error) {
	var idle []*member
	d.locked(func() {
		d.end()
		for _, c := range d.cards {
			if c.warming != nil || len(c.slots) > 0 || c.broken { // the fault of a broken one has been reported
				go func() { _ = c.Close() }()
			} else {
				idle = append(idle, c)
			}
		}
		d.cards = nil
	})
	if exitsThroughC {
		d.find() // which opens nothing any more
		<-d.found
	}
	for _, c := range idle {
		err = cmp.Or(err, c.Close())
	}
	return err
}
