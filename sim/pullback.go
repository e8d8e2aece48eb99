package sim

import (
	"cmp"
	"context"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dupire"
)

// pullBack is the transpose of the derivative of tabulate. It takes the steps in a fixed number of shares, so that the sums do not depend on the threads.
func (m LocalVol) pullBack(ctx context.Context, _ device.Device, scheme Scheme, grid *Grid, byTable [][]float64) ([][]float64, error) {
	const shares = 8
	smiles, along := m.Surface.smiles(), newAxis(m.Surface, m.Shift, grid)
	var sums [shares][][]float64
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for share := range sums {
		sums[share] = newRows(len(byTable), smiles.Nodes())
		group.Go(func() error {
			for i := share; i < grid.Steps() && ctx.Err() == nil; i += shares {
				from, to, byRow := grid.Time(i), grid.Time(i+1), columns(byTable, 2*axisNodes*i, 2*axisNodes)
				if scheme == Euler {
					m.pullBackEuler(smiles, from, to, along.nodes(to), byRow, sums[share])
				} else {
					pullBackMoments(smiles.RecordStep(from, to, m.Shift), to-from, along.nodes(to), byRow, sums[share])
				}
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

func (m LocalVol) pullBackEuler(smiles dupire.Surface, from, to float64, xs []float64, byRow, byNodes [][]float64) {
	vols := smiles.MeanSquares(from, to, xs, m.Shift)
	for k, square := range vols {
		vols[k] = math.Sqrt(square)
	}
	bySquares := make([][]float64, len(byRow))
	for batch, by := range byRow {
		bySquares[batch] = pullBackStraighten(vols, by)
		for k, vol := range vols {
			bySquares[batch][k] /= 2 * vol
		}
	}
	smiles.PullBackMeanSquares(from, to, xs, m.Shift, bySquares, byNodes)
}

func pullBackMoments(step *dupire.Step, dt float64, xs []float64, byRow, byNodes [][]float64) {
	const nudge = 1e-7
	moments, root := step.Moments(xs), math.Sqrt(dt)
	var as [axisNodes]float64
	var slopesA, slopesB [axisNodes]dupire.Moments
	for k, at := range moments {
		a, b := matchMoments(at.Variance, at.Skewness)
		if as[k] = a; at.Variance > 0 {
			a1, b1 := matchMoments(at.Variance*(1+nudge), at.Skewness)
			a2, b2 := matchMoments(at.Variance, at.Skewness+nudge)
			slopesA[k] = dupire.Moments{Variance: (a1 - a) / (nudge * at.Variance * root), Skewness: (a2 - a) / (nudge * root)}
			slopesB[k] = dupire.Moments{Variance: (b1 - b) / (nudge * at.Variance * root), Skewness: (b2 - b) / (nudge * root)}
		}
	}
	byMoments := make([][]dupire.Moments, len(byRow))
	for batch, by := range byRow {
		var byB [axisNodes]float64
		for k, cell := range by[axisNodes:] {
			byB[k] += cell / 2
			byB[min(k+1, axisCells)] += cell / 2
		}
		byMoments[batch] = make([]dupire.Moments, axisNodes)
		for k, byA := range pullBackStraighten(as[:], by) {
			byMoments[batch][k] = dupire.Moments{
				Variance: byA*slopesA[k].Variance + byB[k]*slopesB[k].Variance,
				Skewness: byA*slopesA[k].Skewness + byB[k]*slopesB[k].Skewness,
			}
		}
	}
	step.PullBack(xs, moments, byMoments, byNodes)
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

// columns returns a part of each row, which it shares.
func columns(rows [][]float64, first, count int) [][]float64 {
	parts := make([][]float64, len(rows))
	for i, row := range rows {
		parts[i] = row[first : first+count]
	}
	return parts
}
