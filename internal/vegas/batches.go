package vegas

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pathwise/pathwise/pricer"
)

// Quote names a fitted quote.
type Quote struct {
	Asset            string // empty unless it is one of a basket
	Maturity, Strike float64
}

// Batches holds a price's vegas once for each of some independent batches of paths. Their mean is the estimate.
// The vegas of neighbouring quotes have errors that offset each other, so a sum must be taken batch by batch.
type Batches struct {
	Quotes  []Quote
	Rows    [][]float64 // by batch, then by quote; a price that is not simulated has one
	Methods []string    // that differentiated a simulated price, each once
}

func (b *Batches) addMethod(method string) {
	if method != "" && !slices.Contains(b.Methods, method) {
		b.Methods = append(b.Methods, method)
	}
}

// Sum returns that of the vegas at some places among the quotes.
func (b *Batches) Sum(quotes ...int) pricer.Estimate {
	sums := make([]float64, len(b.Rows))
	for k, row := range b.Rows {
		for _, i := range quotes {
			sums[k] += row[i]
		}
	}
	if len(sums) == 1 {
		return pricer.Estimate{Value: sums[0]}
	}
	mean, deviation := stat.MeanStdDev(sums, nil)
	return pricer.Estimate{Value: mean, StdErr: deviation / math.Sqrt(float64(len(sums)))}
}

// Assets returns the assets' names, and the places of each one's quotes.
func (b *Batches) Assets() (names []string, quotes [][]int) {
	for i, q := range b.Quotes {
		k := slices.Index(names, q.Asset)
		if k < 0 {
			k, names, quotes = len(names), append(names, q.Asset), append(quotes, nil)
		}
		quotes[k] = append(quotes[k], i)
	}
	return names, quotes
}

// Bucket is the quotes whose maturity or strike lies from Lo to Hi, which are both among them.
type Bucket struct {
	Lo, Hi float64
	Quotes []int
}

// ByExpiry returns a bucket for each maturity of some quotes, in rising order.
func (b *Batches) ByExpiry(quotes []int) []Bucket {
	return distinct(quotes, func(i int) float64 { return b.Quotes[i].Maturity })
}

// ByStrike returns a bucket for each strike of some quotes, in rising order. If there would be more
// than the most, neighbours are joined into ranges, which are narrowest where the vegas are.
func (b *Batches) ByStrike(quotes []int, most int) []Bucket {
	strikes := distinct(quotes, func(i int) float64 { return b.Quotes[i].Strike })
	if len(strikes) <= most {
		return strikes
	}
	// Half of a strike's claim to room is its share of the strikes, and half is its share of the vegas that stand out from their noise.
	sizes, total := make([]float64, len(strikes)), 0.0
	for k, s := range strikes {
		sum := b.Sum(s.Quotes...)
		sizes[k] = max(math.Abs(sum.Value)-sum.StdErr, 0)
		total += sizes[k]
	}
	var ranges []Bucket
	claimed, last := 0.0, -1
	for k, s := range strikes {
		claim := 1 / float64(len(strikes))
		if total > 0 {
			claim = (claim + sizes[k]/total) / 2
		}
		if place := min(int(float64(most)*(claimed+claim/2)), most-1); place > last {
			ranges, last = append(ranges, Bucket{Lo: s.Lo}), place
		}
		r := &ranges[len(ranges)-1]
		r.Hi, r.Quotes, claimed = s.Hi, append(r.Quotes, s.Quotes...), claimed+claim
	}
	return ranges
}

func distinct(quotes []int, key func(int) float64) (buckets []Bucket) {
	for _, i := range slices.SortedStableFunc(slices.Values(quotes), func(i, j int) int { return cmp.Compare(key(i), key(j)) }) {
		if len(buckets) == 0 || key(i) != buckets[len(buckets)-1].Lo {
			buckets = append(buckets, Bucket{Lo: key(i), Hi: key(i)})
		}
		last := &buckets[len(buckets)-1]
		last.Quotes = append(last.Quotes, i)
	}
	return buckets
}
