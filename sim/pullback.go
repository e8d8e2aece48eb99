package sim

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dupire"
)

// pullBack is the transpose of the derivative of tabulate. It takes the steps in a fixed number of shares, so that the sums do not depend on the threads.
func (m LocalVol) pullBack(ctx context.Context, d device.Device, scheme Scheme, grid *Grid, byTable [][]float64) ([][]float64, error) {
	const shares = 8
	table, err := tableOf(ctx, m, d, scheme, grid)
	if err != nil {
		return nil, err
	}
	p := tablePullback{m.Surface.smiles(), m.Shift, grid, newAxis(m.Surface, m.Shift, grid), table, byTable}
	alike, pullBack := p.alikeSteps(), p.moments
	if scheme == Euler {
		pullBack = p.euler
	}
	var sums [shares][][]float64
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for share := range sums {
		sums[share] = newRows(len(byTable), p.smiles.Nodes())
		group.Go(func() error {
			for i := share; i < len(alike) && ctx.Err() == nil; i += shares {
				pullBack(alike[i], sums[share])
			}
			return nil
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return nil, err
	}
	for _, sum := range sums[1:] {
		for batch, byNodes := range sum {
			floats.Add(sums[0][batch], byNodes)
		}
	}
	return sums[0], nil
}

// tablePullback is what the steps share in the pullback of a [LocalVol].
type tablePullback struct {
	smiles  dupire.Surface
	shift   float64
	grid    *Grid
	along   axis
	table   []float64
	byTable [][]float64
}

// stretch returns the factor by which a step reads its smile.
func (p tablePullback) stretch(step int) float64 {
	_, stretch := p.smiles.At((p.grid.Time(step) + p.grid.Time(step+1)) / 2)
	return stretch
}

// alikeSteps sorts the steps into sets of about one length, under one smile that is stretched about alike.
// They have nearly the same derivatives at the same place in the smile, so one equation serves a set.
func (p tablePullback) alikeSteps() (sets [][]int) {
	const mostLonger, mostStretch, mostLater = 1.02, 1.1, 2
	near := func(a, b, ratio float64) bool { return max(a/b, b/a) < ratio }
	open := 0 // the first set that can take more
	for step := range p.grid.Steps() {
		from, to := p.grid.Time(step), p.grid.Time(step+1)
		for ; open < len(sets); open++ {
			first := sets[open][0]
			smile, _ := p.smiles.At(math.Nextafter(p.grid.Time(first), to))
			if now, _ := p.smiles.At(to); now == smile && near(p.stretch(first), p.stretch(step), mostStretch) && near(p.grid.Time(first+1), to, mostLater) {
				break
			}
		}
		k := slices.IndexFunc(sets[open:], func(set []int) bool { return near(p.grid.Time(set[0]+1)-p.grid.Time(set[0]), to-from, mostLonger) })
		if k < 0 {
			k, sets = len(sets)-open, append(sets, nil)
		}
		sets[open+k] = append(sets[open+k], step)
	}
	return sets
}

// byRow returns each batch's derivatives by a step's a at the nodes, before [straighten], and by its b in the cells.
func (p tablePullback) byRow(step int) (byA, byCells [][]float64) {
	as, _ := unzipRow(p.table, step)
	for _, by := range p.byTable {
		byAfter, byB := unzipRow(by, step)
		byA, byCells = append(byA, pullBackStraighten(as, byAfter)), append(byCells, byB)
	}
	return byA, byCells
}

// unzipRow parts a step's row of a table into the places of a and those of b.
func unzipRow(table []float64, step int) (as, bs []float64) {
	as, bs = make([]float64, axisNodes), make([]float64, axisNodes)
	for k, row := 0, table[2*axisNodes*step:]; k < axisNodes; k++ {
		as[k], bs[k] = row[2*k], row[2*k+1]
	}
	return as, bs
}

func (p tablePullback) euler(steps []int, byNodes [][]float64) {
	for _, step := range steps {
		from, to := p.grid.Time(step), p.grid.Time(step+1)
		xs := p.along.nodes(to)
		bySquares, _ := p.byRow(step)
		for k, square := range p.smiles.MeanSquares(from, to, xs, p.shift) {
			for _, by := range bySquares {
				by[k] /= 2 * math.Sqrt(square)
			}
		}
		p.smiles.PullBackMeanSquares(from, to, xs, p.shift, bySquares, byNodes)
	}
}

func (p tablePullback) moments(steps []int, byNodes [][]float64) {
	middle := steps[len(steps)/2]
	from, to := p.grid.Time(middle), p.grid.Time(middle+1)
	solved, byB := p.smiles.RecordStep(from, to, p.shift), newRows(len(byNodes), axisNodes)
	for _, step := range steps {
		byA, byCells := p.byRow(step)
		for batch, cells := range byCells {
			before := 0.0
			for k, cell := range cells {
				byB[batch][k], before = (before+cell)/2, cell
			}
			byB[batch][axisCells] += before / 2
		}
		xs := p.along.nodes(p.grid.Time(step + 1))
		floats.Scale(p.stretch(step)/p.stretch(middle), xs)
		solved.Seed(xs, byA, byB)
	}
	solved.PullBack(func(at dupire.Moments) (ofA, ofB dupire.Moments) {
		const nudge = 1e-7
		if at.Variance == 0 {
			return ofA, ofB
		}
		a, b := matchMoments(at.Variance, at.Skewness)
		a1, b1 := matchMoments(at.Variance*(1+nudge), at.Skewness)
		a2, b2 := matchMoments(at.Variance, at.Skewness+nudge)
		over := nudge * math.Sqrt(to-from)
		return dupire.Moments{Variance: (a1 - a) / (over * at.Variance), Skewness: (a2 - a) / over},
			dupire.Moments{Variance: (b1 - b) / (over * at.Variance), Skewness: (b2 - b) / over}
	}, byNodes)
}

// pullBackStraighten returns the derivatives by a row before [straighten], given those by the row after it.
func pullBackStraighten(row, byAfter []float64) []float64 {
	by := make([]float64, len(row))
	for k, after := range byAfter[:len(row)] {
		switch {
		case k == 0 || k == len(row)-1:
			by[k] += after
		case (row[k-1]-2*row[k]+row[k+1])/12 > row[k]/2:
			by[k] += after / 2
		default:
			by[k-1] -= after / 12
			by[k] += after * 14 / 12
			by[k+1] -= after / 12
		}
	}
	return by
}

func newRows(rows, length int) [][]float64 {
	all := make([][]float64, rows)
	for i := range all {
		all[i] = make([]float64, length)
	}
	return all
}
