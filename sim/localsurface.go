package sim

import (
	"errors"
	"math"
	"sync"

	"github.com/pathwise/pathwise/internal/dupire"
)

// LocalSurface is a local volatility, as smiles by increasing maturity. Package calib fits one to quotes.
type LocalSurface []LocalSmile

// LocalSmile is the local volatility at a maturity, by x = ln(S/F). Back to the maturity before,
// it narrows with the spot's spread. Before the first maturity and after the last it does not change.
type LocalSmile struct {
	Maturity float64   `json:"maturity"`
	Width    float64   `json:"width"`   // the implied volatility at the money, times the root of the maturity
	X        []float64 `json:"x"`       // increasing
	LogVol   []float64 `json:"log_vol"` // the logarithm of the volatility at each X; linear between them, and flat beyond
}

// Vol returns the local volatility at a time and at x = ln(S/F), or NaN if the surface is not valid.
func (s LocalSurface) Vol(t, x float64) float64 {
	if s.check() != nil {
		return math.NaN()
	}
	var vol [1]float64
	s.smiles().Vols(vol[:], t, []float64{x}, 0)
	return vol[0]
}

func (s LocalSurface) smiles() dupire.Surface {
	smiles := make(dupire.Surface, len(s))
	for i, smile := range s {
		smiles[i] = dupire.Smile(smile)
	}
	return smiles
}

func (s LocalSurface) check() error {
	if len(s) == 0 {
		return errors.New("it has no surface, so it must be fitted to quotes or come from a saved fit")
	}
	return s.smiles().Check()
}

// changesBy reports whether most of the time up to t comes after the first smile, in which nothing changes.
func (s LocalSurface) changesBy(t float64) bool { return len(s) > 1 && t > 2*s[0].Maturity }

func shiftParameter() Parameter {
	return Parameter{Name: "shift", Meaning: "added to the local volatility everywhere", Min: -1, Max: 1, FitMin: -0.1, FitMax: 0.1}
}

// exampleSurface has the skew of an equity index: (0.18 + 0.05 e^-2t) sqrt(1 - 1.3u + 1.1u²), for u = tanh(x/(0.3 + 0.2t)).
var exampleSurface = sync.OnceValue(func() (s LocalSurface) {
	for _, t := range []float64{0.25, 0.5, 1, 2} {
		smile := LocalSmile{Maturity: t, Width: portable(0.2 * math.Sqrt(t))}
		for y := -2.5; y <= 2.5; y += 0.25 {
			x := smile.Width * math.Sinh(y)
			u := math.Tanh(x / (0.3 + 0.2*t))
			vol := (0.18 + 0.05*math.Exp(-2*t)) * math.Sqrt(1-1.3*u+1.1*u*u)
			smile.X, smile.LogVol = append(smile.X, portable(x)), append(smile.LogVol, portable(math.Log(vol)))
		}
		s = append(s, smile)
	}
	return s
})
