package sim

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed axis.go
var axisSource embed.FS

func init() { kernels.Register[axis](axisSource) }

const (
	axisCells = 128
	axisNodes = axisCells + 1
)

// axis places the nodes of a step's row. They are evenly spaced in X/(2w + |X|), for the spot's spread w
// at the step's end, so they cover every X and are closest where the paths are. A division is cheaper than a logarithm.
type axis struct {
	vol float64 // a typical one, which gives w
}

// newAxis takes the volatility at the money up to a grid's end.
func newAxis(s LocalSurface, shift float64, grid *Grid) axis {
	end := max(grid.Time(grid.Steps()), 1e-6)
	return axis{portable(max(s.smiles().Width(end)/math.Sqrt(end)+shift, 0.01))}
}

func (a axis) spread(end float64) float64 { return 2*a.vol*math.Sqrt(end) + 1e-12 }

// place returns where an X lies, in cells from the first node. It stops short of the last node.
func (a axis) place(x, end float64) float64 {
	return min(axisCells/2*(x/(a.spread(end)+math.Abs(x)))+axisCells/2, axisCells-0.01)
}

// nodes returns the X of each node. The outer two, which would be infinite, are half a cell further in.
func (a axis) nodes(end float64) []float64 {
	xs := make([]float64, axisNodes)
	for i := range xs {
		y := min(max(float64(i), 0.5), axisCells-0.5)/(axisCells/2) - 1
		xs[i] = a.spread(end) * y / (1 - math.Abs(y))
	}
	return xs
}

// straighten lowers a row where it is convex, and raises it where it is concave, so that the straight lines
// between its nodes have the curve's own mean. It also makes the values portable.
func straighten(row []float64) {
	before := row[0]
	for k := 1; k < len(row)-1; k++ {
		value := row[k]
		row[k], before = max(value-(before-2*value+row[k+1])/12, value/2), value
	}
	for k := range row {
		row[k] = portable(row[k])
	}
}

// spareValues follow the last row of a table for [interpolate], which gathers four at a time.
const spareValues = 2

// interpolate reads the row that begins at an index of a table, at a place on the axis.
func interpolate(table []float64, row, place float64) float64 {
	cell := math.Floor(place)
	left, right, _, _ := kernels.GatherFour(table, row+cell)
	return left + (place-cell)*(right-left)
}

// mostBend bounds the size of the b of [skewed].
const mostBend = 0.2

// skewed returns a z + b z² less the logarithm of the mean of e to that, which is (a²/(1 - 2b) - ln(1 - 2b))/2.
// The logarithm is -2 atanh(s) for s = b/(1 - b). Its polynomial is a Chebyshev interpolant, which misses by less than 3e-12.
func skewed(a, b, z float64) float64 {
	half := 0.5 - b
	inverse := 1 / ((1 - b) * half)
	s := b * half * inverse
	q := s * s
	ratio := 1 + q*(0.33333333349789535+q*(0.19999986849329285+q*(0.14287387976321692+q*(0.11037071896365845+q*0.1040705008127287))))
	return z*(a+b*z) - s*ratio - a*a*((0.25-0.25*b)*inverse)
}
