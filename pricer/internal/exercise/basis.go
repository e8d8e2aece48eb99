package exercise

import (
	"math"

	"github.com/pathwise/pathwise/kernels"
)

// A policy's table begins with a row for today and one for each date. A row cuts the plane of the
// spot and the volatility into slots, and gives each slot's cell. A cell holds a small regression of its own.
const (
	spotSlots       = 96
	volatilitySlots = 16
)

// The places in a row.
const (
	rowSkipped = iota // 1 on a date that the second holder may not use
	rowSlots          // where the slots begin, each of which says where its cell does
	rowAxes           // the centre and the stretch of the spot's axis, and of the volatility's
	rowSize    = rowAxes + 4
)

// The places in a cell. The weights of each holder's advantage follow the axes, and then those of the hedge.
const (
	cellDeviation = iota // of a hedged path's value
	cellAxes             // the centre and the stretch of each feature
)

// reach is how many standard deviations from its centre a cell's polynomials go on.
const reach = 4

// basis says which regressors a cell has. The host runs its methods too, so they have no sum of a product.
type basis struct {
	holders       int // 2 where dates stand for all times, and else 1
	trained       bool
	noises, jumps int // of the shocks
	moving        int // 1 if the volatility differs between paths, and else 0
	own           int // features of the payoff's
}

func (b *basis) featureCount() int  { return 2 + b.own }
func (b *basis) valueCount() int    { return b.firstOwnValue() + 4*b.own }
func (b *basis) firstOwnValue() int { return 3 + 3*b.moving }
func (b *basis) moveCount() int     { return 1 + b.noises + b.jumps }
func (b *basis) slopeCount() int    { return 2 + b.moving + b.own }
func (b *basis) firstValue() int    { return cellAxes + 2*b.featureCount() }
func (b *basis) firstHedge() int    { return b.firstValue() + b.holders*b.valueCount() }
func (b *basis) cellSize() int      { return b.firstHedge() + b.hedgeCount() }

// hedgeCount counts the regressors of the hedge. The ratios of the spot's move
// and of the variance's are linear in the features, and the others constant.
func (b *basis) hedgeCount() int { return b.moveCount() + (1+b.volatilityMoves())*(b.slopeCount()-1) }

func (b *basis) volatilityMoves() int { return min(b.moving, b.noises) }

// moveOf returns which move a regressor of the hedge goes with.
func (b *basis) moveOf(regressor int) int {
	if regressor < b.moveCount() {
		return regressor
	}
	return (regressor - b.moveCount()) / (b.slopeCount() - 1)
}

// isOwnSlope reports whether a regressor of the hedge has one of the payoff's features as a factor.
func (b *basis) isOwnSlope(regressor int) bool {
	return regressor >= b.moveCount() && (regressor-b.moveCount())%(b.slopeCount()-1) > b.moving
}

// slot spreads all numbers over so many slots, which are narrowest at the centre.
func slot(x, centre, stretch, slots float64) float64 {
	z := float64((x - centre) * stretch)
	return min(math.Floor((1+z/(1+math.Abs(z)))*(slots/2)), slots-1)
}

func standardised(x, centre, stretch float64) float64 {
	return min(max((x-centre)*stretch, -reach), reach)
}

// overread is how far read may go past the numbers that it is asked for. A table ends with as many more.
const overread = 3

// read returns so many numbers of a table from a place on. It takes four at a time, which is faster.
func read(table []float64, first float64, count int) []float64 {
	numbers := make([]float64, count)
	for i := 0; i < count; i += 4 {
		a, b, c, d := kernels.GatherFour(table, first+float64(i))
		four := [4]float64{a, b, c, d}
		for k := range min(4, count-i) {
			numbers[i+k] = four[k]
		}
	}
	return numbers
}

// locate returns where the cell of some features begins, and the features as it sees them.
func (b *basis) locate(table []float64, row float64, features []float64) (cell float64, local []float64) {
	axes := row*rowSize + rowAxes
	place := kernels.Gather(table, row*rowSize+rowSlots) + slot(features[0], kernels.Gather(table, axes), kernels.Gather(table, axes+1), spotSlots)
	if b.moving > 0 {
		place += spotSlots * slot(features[1], kernels.Gather(table, axes+2), kernels.Gather(table, axes+3), volatilitySlots)
	}
	cell, local = kernels.Gather(table, place), make([]float64, len(features))
	own := read(table, cell+cellAxes, 2*len(features))
	for i, x := range features {
		local[i] = standardised(x, own[2*i], own[2*i+1])
	}
	return cell, local
}

// values gives the regressors of a value: a quadratic in the features, without the products of two of the payoff's own.
func (b *basis) values(terms, local []float64) {
	x, y := local[0], local[1]
	terms[0], terms[1], terms[2] = 1, x, x*x
	if b.moving > 0 {
		terms[3], terms[4], terms[5] = y, x*y, y*y
	}
	for i := range b.own {
		at := b.firstOwnValue() + 4*i
		own := local[2+i]
		terms[at], terms[at+1], terms[at+2], terms[at+3] = own, x*own, y*own, own*own
	}
}

// hedges gives the regressors of the hedge, without their moves.
func (b *basis) hedges(factors, local []float64, exposure float64) {
	for i := range b.moveCount() {
		factors[i] = 1
	}
	factors[0] = exposure
	at, slopes := b.moveCount(), b.slopeCount()-1
	for i := range b.featureCount() {
		if i == 1 && b.moving == 0 {
			continue
		}
		factors[at] = exposure * local[i]
		if b.volatilityMoves() > 0 {
			factors[at+slopes] = local[i]
		}
		at++
	}
}

// scales returns the unit in which values stay bounded, at a ratio of the spot to the level, and in that unit the most that a relative move of the spot can matter.
func scales(ratio float64, grows bool) (unit, exposure float64) {
	if grows {
		return max(ratio, 1), min(ratio, 1)
	}
	return 1, min(ratio, 1)
}
