package optimize

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"
)

// must returns x, for calls that can fail only if the test is wrong.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func pointwise(f func(Point) []float64) Func {
	return func(_ context.Context, points []Point) (residuals [][]float64, _ error) {
		for _, p := range points {
			residuals = append(residuals, f(p))
		}
		return residuals, nil
	}
}

// rastrigin is Σ x² + 20 sin²(πx) on [-3, 7] in each coordinate. It has a local
// minimum near every whole x, and its least at x = 0, which is 0.3 in the cube.
func rastrigin(p Point) (residuals []float64) {
	for _, u := range p {
		x := 10*u - 3
		residuals = append(residuals, x, math.Sqrt(20)*math.Sin(math.Pi*x))
	}
	return residuals
}

var searchers = []Searcher{
	Genetic{Seed: 1, Population: 64},
	Annealing{Seed: 1, Chains: 32},
	Annealing{Seed: 1, Chains: 32, Adaptive: true},
}

func search(t *testing.T, s Searcher, f func(Point) []float64, rounds int, seeds ...Point) []Point {
	t.Helper()
	least := math.Inf(1)
	leaders, _, err := s.Search(t.Context(), Problem{
		Residuals: pointwise(f), Dimension: 2, Seeds: seeds, Rounds: rounds, Stall: Stall{Rounds: 50, Gain: 1e-4}, Leaders: 4,
		Progress: func(round int, cost float64) {
			if cost > least {
				t.Errorf("%+v: the least cost rises from %v to %v in round %d", s, least, cost, round)
			}
			least = cost
		},
	})
	return must(leaders, err)
}

func TestSearchFindsRastriginsLeast(t *testing.T) {
	// A part of the cube cannot be evaluated.
	holed := func(p Point) []float64 {
		if p[0] > 0.6 {
			return []float64{math.NaN()}
		}
		return rastrigin(p)
	}
	for _, s := range searchers {
		leaders := search(t, s, holed, 1000)
		if !(Distance(leaders[0], Point{0.3, 0.3}) < 1e-3) {
			t.Errorf("%+v ends at %v", s, leaders[0])
		}
		for _, other := range leaders[1:] {
			if Distance(other, leaders[0]) <= leaderGap/2 {
				t.Errorf("%+v: the leaders %v are not apart", s, leaders)
			}
		}
		if again := search(t, s, holed, 1000); !reflect.DeepEqual(again, leaders) {
			t.Errorf("%+v gives %v, and then %v", s, leaders, again)
		}
	}
}

func TestSearchKeepsItsSeed(t *testing.T) {
	seed := Point{0.3, 0.3}
	for _, s := range searchers {
		if got := search(t, s, rastrigin, 3, seed)[0]; !slices.Equal(got, seed) {
			t.Errorf("%+v ends at %v", s, got)
		}
	}
}
