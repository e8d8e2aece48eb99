package vegas

import (
	"fmt"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/vanilla"
	"github.com/pathwise/pathwise/sim"
)

const (
	// blurPerStep is measured on the DAX surface, against the exact vegas of a put, from 128 to 600 steps.
	blurPerStep = 0.4
	// mostBlur is the share of the largest vega that may go to its neighbours without a warning.
	mostBlur = 0.02
)

// blurWarnings warns of steps that are too long to tell a surface's nodes apart. The asset's quotes are the last of the batches'.
//
// A vega then passes to its neighbours a share of itself, which goes as the variance of a step over the squared gap between two nodes.
func (a asset) blurWarnings(b *Batches, steps int) []string {
	local, ok := vanilla.LocalVolOf(a.model)
	if !ok || steps == 0 {
		return nil
	}
	sizes, first := make([]float64, len(a.response.Quotes)), len(b.Quotes)-len(a.response.Quotes)
	for i := range sizes {
		sizes[i] = math.Abs(b.Sum(first + i).Value)
	}
	horizon, largest := 0.0, slices.Max(sizes)
	for i, size := range sizes {
		if size > largest/4 {
			horizon = max(horizon, b.Quotes[first+i].Maturity)
		}
	}
	at := slices.IndexFunc(local.Surface, func(s sim.LocalSmile) bool { return s.Maturity >= horizon })
	if at < 0 || horizon == 0 {
		return nil
	}
	smile := local.Surface[at]
	near := slices.DeleteFunc(slices.Clone(smile.X), func(x float64) bool { return math.Abs(x) > smile.Width })
	gapsInWidth := float64(len(near)) / 2
	blur := blurPerStep * gapsInWidth * gapsInWidth / float64(steps)
	if blur <= mostBlur {
		return nil
	}
	return []string{fmt.Sprintf("with %d steps each vega is blurred over its neighbours in strike, by about %.0f%% of the largest, which the standard errors leave out; "+
		"their sums hold, and the blur falls as 1/steps", steps, 100*blur)}
}
