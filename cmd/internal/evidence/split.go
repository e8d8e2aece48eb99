package evidence

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pathwise/pathwise/market"
)

// Split holds out a share of the quotes, drawn by the seed, and keeps the rest
// to be fitted. Each maturity gives its share to within one quote, and keeps at
// least one. Both surfaces keep the order of the quotes.
func Split(surface market.Surface, share float64, seed uint64) (kept, held market.Surface, err error) {
	if !(share > 0 && share < 1) {
		return kept, held, fmt.Errorf("holdout is %v, must be above 0 and below 1", share)
	}
	smiles := map[float64][]int{}
	for i, q := range surface.Quotes {
		smiles[q.Maturity] = append(smiles[q.Maturity], i)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	out := make([]bool, len(surface.Quotes))
	owed := 0.0 // rounding is carried on, so that many small smiles still give their share
	for _, t := range slices.Sorted(maps.Keys(smiles)) {
		smile := smiles[t]
		due := share * float64(len(smile))
		owed += due
		n := min(max(int(math.Round(owed)), 0), int(math.Ceil(due)), len(smile)-1)
		owed -= float64(n)
		for _, j := range random.Perm(len(smile))[:n] {
			out[smile[j]] = true
		}
	}
	kept, held = surface, surface
	kept.Quotes, held.Quotes = nil, nil
	for i, q := range surface.Quotes {
		if out[i] {
			held.Quotes = append(held.Quotes, q)
		} else {
			kept.Quotes = append(kept.Quotes, q)
		}
	}
	if len(held.Quotes) == 0 {
		return market.Surface{}, market.Surface{}, fmt.Errorf(
			"holdout is %v, which takes none of the %d quotes: each maturity must keep one", share, len(surface.Quotes))
	}
	return kept, held, nil
}
