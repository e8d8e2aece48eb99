package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// moved returns a surface whose nodes have moved so far along a direction.
func moved(s LocalSurface, direction []float64, by float64) LocalSurface {
	s = slices.Clone(s)
	for j := range s {
		n := len(s[j].X)
		s[j].LogVol, direction = floats.AddScaledTo(make([]float64, n), s[j].LogVol, by, direction[:n]), direction[n:]
	}
	return s
}

func normals(r *rand.Rand, n int) []float64 {
	xs := make([]float64, n)
	for i := range xs {
		xs[i] = r.NormFloat64()
	}
	return xs
}

func TestPullbackIsTheTransposeOfABump(t *testing.T) {
	const bump, batches = 2e-3, 5
	r := rand.New(rand.NewPCG(1, 2))
	grid, _ := NewGrid([]float64{0.01, 0.03, 0.1, 0.2, 0.35, 0.55, 0.8, 1.1, 1.5, 2.1, 2.6}, 1) // no two steps are alike
	for _, scheme := range []Scheme{Moments, Euler} {
		for _, shift := range []float64{0, 0.05} {
			m := LocalVol{Shift: shift, Surface: exampleSurface()}
			direction := normals(r, m.Surface.smiles().Nodes())
			up := mustTable(m.withSurface(moved(m.Surface, direction, bump)).(tabulated), scheme, grid)
			down := mustTable(m.withSurface(moved(m.Surface, direction, -bump)).(tabulated), scheme, grid)
			change := floats.SubTo(make([]float64, len(up)), up, down)
			floats.Scale(1/(2*bump), change)
			byTable := make([][]float64, batches)
			for b := range byTable {
				byTable[b] = normals(r, len(up))
			}
			byNodes, err := m.pullBack(t.Context(), nil, scheme, grid, byTable)
			if err != nil {
				t.Fatal(err)
			}
			for b := range byTable {
				got, want := floats.Dot(byNodes[b], direction), floats.Dot(byTable[b], change)
				if !(math.Abs(got-want) < 1e-3*floats.Norm(change, 2)) {
					t.Errorf("%s, shift %v, batch %d: %v, want %v", scheme, shift, b, got, want)
				}
			}
		}
	}
}

func BenchmarkPullback(b *testing.B) {
	m := LocalVol{Surface: exampleSurface()}
	grid, _ := NewGrid([]float64{1}, 128)
	byTable := slices.Repeat([][]float64{slices.Repeat([]float64{1}, 2*axisNodes*grid.Steps())}, 16)
	b.Run("table", func(b *testing.B) {
		for b.Loop() {
			_, _ = m.tabulate(b.Context(), nil, Moments, grid)
		}
	})
	b.Run("16 batches", func(b *testing.B) {
		for b.Loop() {
			_, _ = m.pullBack(b.Context(), nil, Moments, grid, byTable)
		}
	})
}

// Many steps share their equations. The derivatives are those of a price, which change little from one step to the next.
func TestPullbackOfManySteps(t *testing.T) {
	const bump = 2e-3
	m, r := LocalVol{Surface: exampleSurface()}, rand.New(rand.NewPCG(3, 4))
	m.Surface = moved(m.Surface, normals(r, m.Surface.smiles().Nodes()), 0.1)
	grid, _ := NewGrid([]float64{0.4, 1}, 128)
	byTable := make([]float64, 2*axisNodes*grid.Steps())
	for i := range byTable {
		byTable[i] = math.Exp(-math.Pow(float64(i/2%axisNodes-60)/8, 2))
	}
	byNodes, err := m.pullBack(t.Context(), nil, Moments, grid, [][]float64{byTable})
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range []int{9, 30, 52} {
		direction := make([]float64, len(byNodes[0]))
		direction[node] = 1
		value := func(by float64) float64 {
			return floats.Dot(byTable, mustTable(m.withSurface(moved(m.Surface, direction, by)).(tabulated), Moments, grid))
		}
		if got, want := byNodes[0][node], (value(bump)-value(-bump))/(2*bump); !(math.Abs(got-want) < 2e-3*want) {
			t.Errorf("node %d: got %v, want %v", node, got, want)
		}
	}
}

func TestPullbackFollowsTheLeverage(t *testing.T) {
	testtool.NeedLong(t)
	const bump, batches = 0.02, 4
	m := SLV{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.34, Rho: -0.8, Mixing: 1, Surface: exampleSurface()}
	grid, _ := NewGrid([]float64{1}, 32)
	byTable := make([]float64, axisNodes*grid.Steps()+spareValues)
	for i := range byTable {
		byTable[i] = math.Exp(-math.Pow(float64(i%axisNodes-55)/12, 2))
	}
	byNodes, err := m.pullBack(t.Context(), device.Default(), QE, grid, slices.Repeat([][]float64{byTable}, batches))
	if err != nil {
		t.Fatal(err)
	}
	// The first smile lasts for a quarter of the time, and acts through E[v | X] afterwards.
	direction, got := make([]float64, len(byNodes[0])), 0.0
	floats.AddConst(1, direction[:len(m.Surface[0].X)])
	for _, by := range byNodes {
		got += floats.Dot(by, direction) / batches
	}
	value := func(by float64) float64 {
		return floats.Dot(byTable, mustTable(m.withSurface(moved(m.Surface, direction, by)).(tabulated), QE, grid))
	}
	if want := (value(bump) - value(-bump)) / (2 * bump); !(math.Abs(got-want) < 0.01*math.Abs(want)) {
		t.Errorf("got %v, want %v", got, want)
	}
}
