package optimize

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// The operators follow Poklewski-Koziell (2012), section 4.2.1, on real genes.
const (
	eliteShare      = 0.1 // of a generation, kept as they are
	freshShare      = 0.1 // of a generation, drawn anew
	tournamentSize  = 5
	tournamentOdds  = 0.5 // that the fittest left in a tournament wins it
	crossoverChance = 0.9
)

// largePopulation is from where on the elite survive beside a whole generation of newcomers, and not in the
// place of some. Such a population is chosen to fill a GPU, and so every generation does.
const largePopulation = 1024

// Genetic is a genetic algorithm with elitism, tournament selection, crossover and mutation.
type Genetic struct {
	Seed       uint64
	Population int // at least 4
}

// Search implements [Searcher]. Its leaders come from all generations.
func (g Genetic) Search(ctx context.Context, p Problem) ([]Point, string, error) {
	b := breeder{rand.New(rand.NewPCG(g.Seed, 0)), p.Dimension}
	newcomers := uniform(b.Rand, p.Dimension, g.Population)
	copy(newcomers, p.Seeds)

	var elite, leaders []Candidate
	record, recordAt := math.Inf(1), 0
	for generation := 1; ; generation++ {
		scored, err := p.score(ctx, newcomers)
		if err != nil {
			return nil, "", err
		}
		population := slices.Concat(elite, scored)
		Rank(population)
		leaders = Distinct(append(leaders, scored...), p.Leaders, leaderGap)

		best := population[0].Cost
		p.Progress(generation, best)
		if best < (1-p.Stall.Gain)*record {
			record, recordAt = best, generation
		}
		switch {
		case generation-recordAt >= p.Stall.Rounds:
			return PointsOf(leaders), fmt.Sprintf("the search stalled at generation %d", generation), nil
		case generation == p.Rounds:
			return PointsOf(leaders), fmt.Sprintf("the search reached its last generation, %d", generation), nil
		}
		elite, newcomers = b.next(population[:g.Population])
	}
}

// breeder makes one generation from another.
type breeder struct {
	*rand.Rand
	genes int
}

// next returns who survives of a ranked population, and who joins them.
func (b breeder) next(ranked []Candidate) (elite []Candidate, newcomers []Point) {
	size := float64(len(ranked))
	elite = ranked[:int(math.Ceil(eliteShare*size))]
	newcomers = uniform(b.Rand, b.genes, int(math.Ceil(freshShare*size)))
	births := len(ranked) - len(elite)
	if len(ranked) >= largePopulation {
		births = len(ranked)
	}
	for len(newcomers) < births {
		mother := b.tournament(ranked)
		father := b.tournament(ranked)
		child := b.cross(mother, father)
		newcomers = append(newcomers, b.mutate(child))
	}
	return elite, newcomers
}

// tournament picks a parent from a random group, the fitter the likelier.
func (b breeder) tournament(ranked []Candidate) Point {
	var group [tournamentSize]int
	for i := range group {
		group[i] = b.IntN(len(ranked))
	}
	slices.Sort(group[:])
	winner := 0
	for winner < tournamentSize-1 && b.Float64() >= tournamentOdds {
		winner++
	}
	return ranked[group[winner]].At
}

// cross returns a child near the line through its parents, between or beyond
// them. Keeping to that line lets it follow a valley that no axis runs along.
func (b breeder) cross(mother, father Point) Point {
	child := slices.Clone(mother)
	if b.Float64() < crossoverChance {
		share := 2*b.Float64() - 0.5
		for i := range child {
			child[i] += (share + 0.25*b.NormFloat64()) * (father[i] - mother[i])
		}
	}
	return child
}

// mutate moves one gene on average, by a step of any size from 0.003 to 0.3, as
// flipping a random bit would. It reflects the child into the cube.
func (b breeder) mutate(child Point) Point {
	for i, x := range child {
		if b.IntN(b.genes) == 0 {
			x += 0.3 * math.Pow(0.01, b.Float64()) * b.NormFloat64()
		}
		child[i] = reflect01(x)
	}
	return child
}
