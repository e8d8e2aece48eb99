package engine

import (
	"github.com/pathwise/pathwise/internal/noise"
	"github.com/pathwise/pathwise/kernels"
)

const (
	// noiseGroups is into how many groups lanes are dealt. The error of a total is then known to about 5%.
	noiseGroups = 256
	// fewestGroups is how many a run should fill. One with fewer chunks deals smaller pieces, which the host sums.
	fewestGroups = 64
	// byScramble is the dealing of Sobol sampling. Any other is the number of lanes in a piece.
	byScramble = 0
)

// groups deals an accumulator's lanes round, piece by piece, so that a lane is in the same group whatever the
// trade, its grid and the length of its run. It is nil unless the settings ask for totals.
type groups struct {
	dealing int64
	dealt   int64                          // lanes
	sums    [][noiseGroups]kernels.Moments // by plan
}

func newGroups(s Settings, plans int) *groups {
	if !s.Totals {
		return nil
	}
	g := &groups{dealing: kernels.ChunkLanes, sums: make([][noiseGroups]kernels.Moments, plans)}
	for !s.Adapts() && g.dealing > 1 && s.Lanes() < fewestGroups*g.dealing {
		g.dealing /= 4
	}
	if s.Sobol {
		g.dealing = byScramble
	}
	return g
}

// onHost reports whether the pieces are smaller than the chunks that a device sums.
func (g *groups) onHost() bool { return g != nil && g.dealing < kernels.ChunkLanes }

// summers returns what deals a plan's lanes on the host.
func (g *groups) summers(plan int) []summer {
	if !g.onHost() {
		return nil
	}
	return []summer{{size: int(g.dealing), each: func(piece kernels.Moments) { g.deal(plan, piece) }}}
}

// addChunk takes the next chunk of Philox's lanes.
func (g *groups) addChunk(plan int, chunk kernels.Moments) {
	if g != nil && !g.onHost() {
		g.deal(plan, chunk)
	}
}

func (g *groups) deal(plan int, piece kernels.Moments) {
	g.sums[plan][g.dealt/g.dealing%noiseGroups].Merge(piece)
	g.dealt += piece.Count
}

// addScramble takes a chunk of a scramble's lanes.
func (g *groups) addScramble(scramble int, chunk kernels.Moments) {
	if g != nil {
		g.sums[scramble%len(g.sums)][scramble%noiseGroups].Merge(chunk)
	}
}

// noise returns that of an output's estimate over the lanes of one plan, or of all.
func (g *groups) noise(output, plan int, e Estimate) *noise.Noise {
	if g == nil {
		return nil
	}
	n := &noise.Noise{Dealing: g.dealing, Groups: make([]float64, noiseGroups)}
	for p := range g.sums {
		for i, group := range &g.sums[p] {
			if group.Count > 0 && (plan == AllPlans || plan == p) {
				n.Groups[i] += float64(float64(group.Count) * (group.Mean[output] - e.Value))
			}
		}
	}
	return n.Scaled(e.StdErr)
}
