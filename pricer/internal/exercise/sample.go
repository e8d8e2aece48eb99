package exercise

import (
	"context"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/facts"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/engine"
)

// sample is the training paths, row by row: today, and then each date. Single precision halves their memory.
type sample struct {
	basis       basis // that they call for
	paths, size int   // of a point
	rows        [][]float32
}

// point is a path on one row. It is laid out as a note, but its shocks are those up to the next row, and what is paid by then comes last.
// Amounts are present values.
type point []float32

func (p point) amount() float64 { return float64(p[noteAmount]) }
func (p point) allowed() bool   { return p[noteAllowed] > 0 }
func (p point) paid() float64   { return float64(p[len(p)-1]) }

func (s *sample) point(row int, path int32) point { return s.rows[row][int(path)*s.size:][:s.size] }
func (s *sample) moves(p point) []float32         { return p[noteMove : noteMove+s.basis.moveCount()] }
func (s *sample) features(p point) []float32      { return p[noteMove+s.basis.moveCount() : len(p)-1] }

// newSample takes how many outputs a study has for a date.
func newSample(study *engine.Study, paths, dates, size int) *sample {
	s := &sample{basis: basis{trained: true}, paths: paths, size: size}
	s.basis.noises, s.basis.jumps = study.Shocks()
	s.basis.own = len(s.features(make(point, size))) - 2
	for range dates + 1 {
		s.rows = append(s.rows, make([]float32, paths*size))
	}
	return s
}

// The paths of an option start from so many spots, which are at most this share from today's.
const (
	starts      = 16
	widestStart = 0.25
)

// startingSpots returns the spots from which equal shares of the paths start. An option's lie
// around today's, so that its policy also knows the first dates of the paths that its Greeks take.
func startingSpots(ctx context.Context, s *engine.Simulation) ([]float64, error) {
	if s.Contract.Exercise.Option == nil || s.Basket != nil {
		return []float64{s.Market.Spot}, nil
	}
	_, ends, err := s.PilotSpots(ctx, s.Model, s.Contract.Maturity)
	if err != nil || len(ends) == 0 {
		return []float64{s.Market.Spot}, err
	}
	low, high := ends[len(ends)/4], ends[3*len(ends)/4]
	width, risky := min(0.6*(high-low)/(high+low), widestStart), s.Market.Spot-contract.Portable(s.Market.Escrow(0))
	spots := make([]float64, starts)
	for i := range spots {
		spots[i] = s.Market.Spot + float64(risky*width*(float64(2*i+1-starts)/(starts-1)))
	}
	if s.Contract.Unbounded {
		// Much of a call's value may come from paths that rise further than most. Under Black-Scholes they do so by the variance.
		variance := leadingBits(math.Pow(math.Log(high/low)/1.349, 2), 0)
		for i := starts / 2; i < starts; i++ {
			spots[i] *= leadingBits(math.Exp(min(variance/2, 12)*float64(i-starts/2)/(starts/2-1)), 0)
		}
	}
	return spots, nil
}

// trainingGrid returns the simulation with steps whose bias is as far below the noise of so many paths as the model's
// pace keeps it for a default price. What it does to a policy is of second order in the price.
// A model that has a table for each grid keeps its own, as does one whose memory is a matter of the grid.
func trainingGrid(s *engine.Simulation, paths int) (*engine.Simulation, error) {
	needed := s.NeededSteps * math.Sqrt(float64(paths)/engine.DefaultPaths)
	steps := s.PerDate(int(math.Ceil(min(needed, float64(s.Grid.Steps())))))
	tabulated := slices.ContainsFunc(s.Assets(), func(a engine.Asset) bool {
		share, _ := facts.TableError(a.Model, s.Contract.Maturity)
		return share > 0
	})
	if steps >= s.Grid.Steps() || tabulated || s.Pace.Remembers {
		return s, nil
	}
	return s.WithSteps(steps)
}

// draw simulates about so many paths of a holder who never exercises.
func (p *Policy) draw(ctx context.Context, seed uint64, paths int) (all *sample, err error) {
	s, err := trainingGrid(p.simulation, paths)
	if err != nil {
		return nil, err
	}
	spots, err := startingSpots(ctx, s)
	if err != nil {
		return nil, err
	}
	each := paths / len(spots)
	for i, spot := range spots {
		position := p.position(p.holder)
		position.SpotShift, position.PaidToday, position.Unpaid = spot-s.Market.Spot, nil, nil
		study, err := s.NewStudy(ctx, position)
		if err != nil {
			return nil, err
		}
		path, ratio := int32(i*each), 1.0
		if p.holder.level > 0 && !s.Index().Spread() {
			ratio = spot / p.holder.level
		}
		err = study.Notes(ctx, engine.Lanes{Seed: seed, First: int64(i * each), Count: int64(each)}, func(outputs []float64) error {
			if all == nil {
				all = newSample(study, each*len(spots), len(s.Contract.Dates), (len(outputs)-1)/len(s.Contract.Dates))
			}
			if !all.keep(path, outputs, p.discounts) {
				return s.Overflow()
			}
			today := all.point(0, path)
			all.features(today)[0], today[noteRatio] = float32(math.Log(ratio)), single(ratio)
			path++
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// single keeps a number finite in single precision.
func single(x float64) float32 {
	const most = 1e36
	if math.Abs(x) > most {
		x = math.Copysign(most, x)
	}
	return float32(x)
}

// keep takes a path from the outputs of a study, and reports whether all of it is finite.
func (s *sample) keep(path int32, outputs, discounts []float64) bool {
	before, paid, sum, firstFeature := s.point(0, path), 0.0, 0.0, noteMove+s.basis.moveCount()
	for row := 1; row < len(s.rows); row++ {
		now, note := s.point(row, path), outputs[1:s.size]
		before[s.size-1], paid = single(outputs[0]-paid), outputs[0]
		for i := noteMove; i < firstFeature; i++ {
			before[i] = float32(note[i])
		}
		now[noteAmount], now[noteAllowed], now[noteRatio] = single(note[noteAmount]*discounts[row]), float32(note[noteAllowed]), single(note[noteRatio])
		for i := firstFeature; i < len(note); i++ {
			now[i], sum = float32(note[i]), sum+note[i]
		}
		if now[firstFeature+1] != s.rows[row][firstFeature+1] {
			s.basis.moving = 1
		}
		before, sum, outputs = now, sum+note[noteAmount], outputs[s.size:]
	}
	before[s.size-1] = single(outputs[0] - paid)
	return engine.Estimate{Value: sum, StdErr: outputs[0]}.Finite()
}

// surveyed is about how many of a row's paths give its typical values.
const surveyed = 2048

func (s *sample) meanSquares(row int) []float64 {
	squares, stride := make([]float64, s.basis.moveCount()), s.paths/surveyed+1
	for i := 0; i < s.paths; i += stride {
		for k, x := range s.moves(s.point(row, int32(i))) {
			squares[k] += float64(x) * float64(x) * float64(stride) / float64(s.paths)
		}
	}
	return squares
}
