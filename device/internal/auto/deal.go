package auto

import (
	"slices"
	"time"
)

// A member takes its lanes in slices. The CPU's are short, since it looks for cards between them. A card's
// are long enough to hide the trip, and short enough that not much is lost with it.
const (
	cpuSlice  = 10 * time.Millisecond
	cardSlice = 50 * time.Millisecond
	// latencies is how many times its latency a card's slice may take in any case. Its slices then grow until they fill it.
	latencies = 4
)

// claim is a slice that a member is working on.
type claim struct {
	from, to   int64
	began, due time.Time
	redone     int64 // the lanes before this one have been given to the CPU as well
	failed     bool
}

// hand is a member's part in one batch.
type hand struct {
	*member
	pace  *pace
	claim *claim // or nil
	dealt bool   // whether it has had any lanes
}

// dealer decides who does which of a batch's lanes. The device's lock guards it.
type dealer struct {
	lanes, unit int64
	cost        float64 // of a lane
	cursor      int64   // the lanes from here on are not claimed
	cpu         *hand
	cards       []*hand  // that take part
	claims      []*claim // of cards, in order, that the CPU could still do as well
}

// speed takes a card that has not been timed for as fast as the CPU.
func (d *dealer) speed(h *hand) float64 {
	if h.pace.speed == 0 {
		return d.cpu.pace.speed
	}
	return h.pace.speed
}

// horizon returns how long the batch will still take, if all members end together.
func (d *dealer) horizon(now time.Time) time.Duration {
	work, speed := float64(d.lanes-d.cursor)*d.cost, 0.0
	for _, h := range append(slices.Clip(d.cards), d.cpu) {
		if h.claim != nil {
			work += d.speed(h) * max(h.claim.due.Sub(now).Seconds(), 0)
		}
		speed += d.speed(h)
	}
	return duration(work / speed)
}

// lanesIn returns the lanes that a member does in some time: a multiple of step, and at least that.
func (d *dealer) lanesIn(h *hand, time time.Duration, step int64) int64 {
	return max(int64(min(d.speed(h)*time.Seconds()/d.cost, float64(d.lanes))/float64(step)+0.5), 1) * step
}

func (d *dealer) take(h *hand, from, to int64, now time.Time) *claim {
	h.claim, h.dealt = &claim{from: from, to: to, began: now, due: now.Add(duration(float64(to-from) * d.cost / d.speed(h))), redone: from}, true
	return h.claim
}

func (d *dealer) takeNext(h *hand, lanes int64, now time.Time) *claim {
	from := d.cursor
	d.cursor = min(from+lanes, d.lanes)
	return d.take(h, from, d.cursor, now)
}

// forCard returns a card's next slice, or nil if the others would end the batch before it ended one.
func (d *dealer) forCard(h *hand, now time.Time) *claim {
	horizon, latency := d.horizon(now), duration(h.pace.latency*d.cost)
	if d.cursor == d.lanes || horizon < latency {
		if !h.dealt {
			h.pace.latency *= 0.95 // so that one slow trip does not keep it out for good
		}
		return nil
	}
	longest := max(cardSlice, latencies*latency)
	if h.pace.speed == 0 {
		longest = cpuSlice
	}
	c := d.takeNext(h, d.lanesIn(h, min(horizon, longest), d.unit), now)
	d.claims = append(d.claims, c)
	return c
}

// forCPU returns the CPU's next slice. If there is none, it returns when to ask again, unless a card is done before.
// A CPU with nothing else to do races the cards; one that has other batches leaves a card its lanes until it is late.
func (d *dealer) forCPU(now time.Time, patient bool) (_ *claim, again time.Time) {
	d.claims = slices.DeleteFunc(d.claims, func(c *claim) bool { return c.redone == c.to })
	step := d.unit * int64(max(d.cpu.Concurrency(), 1)) // keeps every thread busy to the end of the slice
	for _, c := range d.claims {
		expected := c.due.Sub(c.began)
		late, stalled := c.due.Add(expected/4), c.due.Add(latencies*expected+time.Second)
		sooner := now.Add(d.cpu.pace.time(float64(c.to-c.redone) * d.cost)).Before(c.due)
		if c.failed || now.After(stalled) || d.cursor == d.lanes && (!patient || sooner || !now.Before(late)) {
			from := c.redone
			c.redone = min(from+d.lanesIn(d.cpu, cpuSlice, step), c.to)
			return d.take(d.cpu, from, c.redone, now), again
		}
		if again.IsZero() || late.Before(again) {
			again = late
		}
	}
	if d.cursor == d.lanes {
		return nil, again
	}
	return d.takeNext(d.cpu, d.lanesIn(d.cpu, min(d.horizon(now), cpuSlice), step), now), again
}
