package service

import "sync"

// rowUnits is the work of one row, in the units of a book's progress.
const rowUnits = 1 << 20

// bookProgress adds up the rows that are done and the fractions of those in flight.
type bookProgress struct {
	Progress
	total int64

	mu             sync.Mutex
	done, reported int64
}

func newBookProgress(p Progress, rows int) *bookProgress {
	return &bookProgress{Progress: p, total: int64(rows) * rowUnits}
}

// follow returns what takes the progress of some rows that are priced together, in any unit.
func (p *bookProgress) follow(rows int) func(done, total int64) {
	var counted int64
	return func(done, total int64) {
		units := int64(float64(rows) * rowUnits * min(float64(done)/float64(max(total, 1)), 1))
		p.add(units - counted)
		counted = units
	}
}

// add takes a negative number when a row with a tolerance begins anew. That is reported
// only if it matters to the whole book, because a step back discards the forecast.
func (p *bookProgress) add(units int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done += units
	if p.done > p.reported || p.reported-p.done > p.total/100 {
		p.reported = p.done
		p.Set(p.done, p.total)
	}
}
