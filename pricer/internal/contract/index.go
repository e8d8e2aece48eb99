package contract

import (
	"math"
	"slices"
)

// IndexKind is a way to make one number of several spots.
type IndexKind int

// The kinds of index, for the weights w and the spots S.
const (
	OneAsset IndexKind = iota
	Total              // Σ w S
	Lowest             // min w S
	Highest            // max w S
	Product            // Π S^w
)

// Index is what a payoff sees as its spot. The zero value is the first asset.
type Index struct {
	Kind    IndexKind
	Weights []float64 // one for each asset; those of an extreme are positive
	Asset   int       // of the kind OneAsset
	Scale   float64   // multiplies a Product
}

// Spread reports whether the index may be negative.
func (x Index) Spread() bool { return x.Kind == Total && slices.Min(x.Weights) < 0 }

// Level returns the index of some spots.
func (x Index) Level(spots []float64) float64 {
	if x.Kind == OneAsset {
		return spots[x.Asset]
	}
	level := 0.0
	for i, w := range x.Weights {
		switch part := float64(w * spots[i]); {
		case x.Kind == Total:
			level += part
		case x.Kind == Product:
			level += w * math.Log(spots[i])
		case i == 0 || x.Kind == Lowest && part < level || x.Kind == Highest && part > level:
			level = part
		}
	}
	if x.Kind == Product {
		return Portable(x.Scale * math.Exp(level))
	}
	return level
}

// Size returns a positive number as large as the index: its level, or for a spread that of its parts together.
func (x Index) Size(spots []float64) (size float64) {
	if !x.Spread() {
		return x.Level(spots)
	}
	for i, w := range x.Weights {
		size += math.Abs(w * spots[i])
	}
	return size
}

// SpotAt returns the spot of one asset that takes the index to a level, while the others stay. It is not positive, or not finite, if there is none.
func (x Index) SpotAt(spots []float64, asset int, level float64) float64 {
	switch x.Kind {
	case OneAsset:
		return level
	case Total:
		return spots[asset] + (level-x.Level(spots))/x.Weights[asset]
	case Product:
		return Portable(spots[asset] * math.Pow(level/x.Level(spots), 1/x.Weights[asset]))
	}
	return level / x.Weights[asset]
}

// Tie returns the spot at which an asset takes or loses the lead of an extreme, or 0 for another index.
func (x Index) Tie(spots []float64, asset int) float64 {
	if x.Kind != Lowest && x.Kind != Highest || len(spots) == 1 {
		return 0
	}
	others := Index{Kind: x.Kind, Weights: slices.Delete(slices.Clone(x.Weights), asset, asset+1)}
	return others.Level(slices.Delete(slices.Clone(spots), asset, asset+1)) / x.Weights[asset]
}
