package auto

import (
	"time"

	"github.com/pathwise/pathwise/kernels"
)

const (
	// mostPaces bounds the programs that a member remembers.
	mostPaces = 1024
	// cardSlots is how many slices a card runs at once. More would only wait there, where nobody else can take them.
	cardSlots = 2
)

// member is the CPU or a card, with what is known of it. The device's lock guards all but the runner and the slots.
type member struct {
	Runner
	slots chan struct{} // holds a token for each slice that a card runs

	guess   float64       // operations a second, until a program has been timed
	paces   map[any]*pace // by the batches' keys
	warming chan struct{} // while it compiles a program; closed after that
	broken  bool
}

func newMember(r Runner) *member {
	return &member{Runner: r, slots: make(chan struct{}, cardSlots), paces: map[any]*pace{}}
}

func (m *member) pace(batch *kernels.Batch) *pace {
	key := batch.Key()
	if m.paces[key] == nil {
		if len(m.paces) == mostPaces {
			clear(m.paces)
		}
		m.paces[key] = &pace{speed: m.guess}
	}
	return m.paces[key]
}

// pace is how a member runs one program.
type pace struct {
	ready, refused bool // whether a card has compiled it, or cannot run it

	speed               float64 // operations a second; zero if there is not even a guess
	operations, seconds float64 // of the slices so far, of which the later count more
	// latency is the least seconds seen for each operation of a lane. A card takes as long for a few lanes as for all that it holds at once.
	latency float64
	spent   time.Duration
}

func operations(batch *kernels.Batch) float64 {
	cost := batch.Cost()
	if cost == 0 {
		return 0
	}
	return float64(cost) * float64(batch.Lanes)
}

func (p *pace) record(batch *kernels.Batch, took time.Duration) {
	const kept = 0.5
	if batch.Lanes == 0 {
		return
	}
	seconds := max(took, time.Microsecond).Seconds()
	p.operations, p.seconds = kept*p.operations+operations(batch), kept*p.seconds+seconds
	p.speed, p.spent = p.operations/p.seconds, p.spent+took
	if each := seconds / float64(batch.Cost()); p.latency == 0 || each < p.latency {
		p.latency = each
	}
}

func (p *pace) time(operations float64) time.Duration { return duration(operations / p.speed) }

// duration rounds what is longer than a year down to that, so that sums cannot overflow.
func duration(seconds float64) time.Duration {
	return time.Duration(min(seconds, 365*24*3600) * float64(time.Second))
}
