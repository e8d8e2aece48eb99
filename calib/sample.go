package calib

import "math"

// The size of the sample on which a large surface is searched.
const (
	sampleMaturities = 24 // more where they hold under a quarter of sampleQuotes
	sampleQuotes     = 1024

	// A transform that is constant in time has few parameters, and its last steps are cheap on all the quotes.
	constantMaturities = 10
	constantQuotes     = 320
)

// sample returns a part of a large surface, spread over its maturities and
// strikes and weighted to stand for the whole, or all of a small one. It bounds
// the time and the memory of the search.
func sample(smiles []smile, maturities, quotes int) []smile {
	if len(smiles) <= maturities && countQuotes(smiles) <= quotes {
		return smiles
	}
	var kept []smile
	for n := maturities; len(kept) < len(smiles) && countQuotes(kept) < quotes/4; n *= 2 {
		kept = sampleSmiles(smiles, min(n, len(smiles)))
	}
	total := countQuotes(kept)
	if total <= quotes {
		return kept
	}
	for i, s := range kept {
		// The weights make up for leaving a thin smile whole.
		const least = 8
		n := min(len(s.quotes), max(least, len(s.quotes)*quotes/total))
		kept[i].quotes = sampleStrikes(s.quotes, n, 1)
	}
	return kept
}

// sampleSmiles cuts the smiles into n runs and keeps the median of each, by weight.
// The shortest is a run of its own, since the model and the cheap rule fail there first.
func sampleSmiles(smiles []smile, n int) []smile {
	kept, rest := make([]smile, n), smiles[1:]
	kept[0] = smiles[0]
	for i := 1; i < n; i++ {
		run, total := rest[(i-1)*len(rest)/(n-1):i*len(rest)/(n-1)], 0.0
		for _, s := range run {
			total += totalShare(s.quotes)
		}
		s, left := run[0], total/2
		for _, s = range run {
			if left -= totalShare(s.quotes); left <= 0 {
				break
			}
		}
		s.quotes = sampleStrikes(s.quotes, len(s.quotes), total/totalShare(s.quotes))
		kept[i] = s
	}
	return kept
}

// sampleStrikes keeps the middle of each of n equal runs of quotes. It counts for
// its whole run, so many times.
func sampleStrikes(quotes []target, n int, times float64) []target {
	kept := make([]target, n)
	for i := range kept {
		run := quotes[i*len(quotes)/n : (i+1)*len(quotes)/n]
		q, share := run[len(run)/2], times*totalShare(run)
		q.share, q.weight = share, q.weight/math.Sqrt(q.share)*math.Sqrt(share)
		kept[i] = q
	}
	return kept
}

func totalShare(quotes []target) (sum float64) {
	for _, q := range quotes {
		sum += q.share
	}
	return sum
}
