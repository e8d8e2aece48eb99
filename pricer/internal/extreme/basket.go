package extreme

// Bridges are those of the assets, in the log return of their extreme. The zero value is of an index that is no extreme.
type Bridges struct {
	Side int // -1 for the lowest, and 1 for the highest
	Legs []Bridge
	// Apart has a value for each pair of assets, row by row below the diagonal: the share of one's chance of a hit
	// that is left when the other, which is nearer, has none. It is 1 if they are independent, and 0 if they move as one.
	Apart []float64
}

// Clear returns the probability that no asset reaches a level on the extreme's side.
//
// Correlated bridges have no formula for that. The asset that is likeliest to hit counts in full, and each other as far as it
// is apart from those that are likelier. That is exact for independent assets and for twins, and errs at first order in the step between.
func (b Bridges) Clear(level float64) float64 {
	hits, shares := make([]float64, len(b.Legs)), make([]float64, len(b.Legs))
	for i, leg := range b.Legs {
		hits[i], shares[i] = 1-leg.Clear(float64(b.Side), level), 1
		for j := range i {
			if apart := b.Apart[i*(i-1)/2+j]; hits[j] >= hits[i] {
				shares[i] = min(shares[i], apart)
			} else {
				shares[j] = min(shares[j], apart)
			}
		}
	}
	survival := 1.0
	for i, hit := range hits {
		survival *= 1 - shares[i]*hit
	}
	return survival
}

// Furthest draws the maximum of the side times the extreme's log return. The legs' uniforms are as correlated as their assets.
func (b Bridges) Furthest() float64 {
	furthest := b.Legs[0].Furthest(float64(b.Side))
	for i := 1; i < len(b.Legs); i++ {
		furthest = max(furthest, b.Legs[i].Furthest(float64(b.Side)))
	}
	return furthest
}
