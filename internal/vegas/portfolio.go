package vegas

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/pricer"
)

// Total returns the sum of all the vegas.
func (b *Batches) Total() pricer.Estimate {
	all := make([]int, len(b.Quotes))
	for i := range all {
		all[i] = i
	}
	return b.Sum(all...)
}

// Portfolio adds up the vegas of trades on the same quotes and the same seed. The zero value is empty.
type Portfolio struct {
	mean  Batches // has one row
	parts []part
}

// part is the sum over the trades whose batches hold the same paths, less its mean.
type part struct {
	paths int64
	rows  [][]float64
}

// Add adds a quantity of a trade, which has this result.
func (p *Portfolio) Add(quantity float64, b *Batches, r pricer.Result) {
	if p.mean.Rows == nil {
		p.mean = Batches{Quotes: b.Quotes, Rows: [][]float64{make([]float64, len(b.Quotes))}}
	}
	for _, method := range b.Methods {
		p.mean.addMethod(method)
	}
	mean := make([]float64, len(b.Quotes))
	for _, row := range b.Rows {
		floats.AddScaled(mean, 1/float64(len(b.Rows)), row)
	}
	if floats.AddScaled(p.mean.Rows[0], quantity, mean); len(b.Rows) == 1 {
		return
	}
	i := slices.IndexFunc(p.parts, func(own part) bool { return own.paths == r.Paths && len(own.rows) == len(b.Rows) })
	if i < 0 {
		i, p.parts = len(p.parts), append(p.parts, part{paths: r.Paths})
		for range b.Rows {
			p.parts[i].rows = append(p.parts[i].rows, make([]float64, len(mean)))
		}
	}
	for k, row := range b.Rows {
		for j, x := range row {
			p.parts[i].rows[k][j] += float64(quantity * (x - mean[j]))
		}
	}
}

// Batches returns the sum, or nil if nothing was added. If the trades have k different numbers of paths, as a tolerance
// makes them, any sum over its quotes gets k times the variance that independent parts would have. No correlation gives more.
func (p *Portfolio) Batches() *Batches {
	if p.mean.Rows == nil {
		return nil
	}
	if p.parts == nil {
		return &p.mean
	}
	sum, all := &Batches{Quotes: p.mean.Quotes, Methods: p.mean.Methods}, 0
	for _, own := range p.parts {
		all += len(own.rows)
	}
	for _, own := range p.parts {
		n := len(own.rows)
		scale := math.Sqrt(float64(len(p.parts)*all*(all-1)) / float64(n*(n-1)))
		for _, row := range own.rows {
			sum.Rows = append(sum.Rows, floats.AddScaledTo(make([]float64, len(row)), p.mean.Rows[0], scale, row))
		}
	}
	return sum
}
