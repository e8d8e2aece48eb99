package objective

import "math"

// Sample returns a part of a large surface, spread over its maturities and
// strikes and weighted to stand for the whole, or all of a small one. It bounds
// the time and the memory of the search.
func Sample(smiles []Smile, maturities, quotes int) []Smile {
	if len(smiles) <= maturities && Count(smiles) <= quotes {
		return smiles
	}
	var kept []Smile
	for n := maturities; len(kept) < len(smiles) && Count(kept) < quotes/4; n *= 2 {
		kept = sampleSmiles(smiles, min(n, len(smiles)))
	}
	total := Count(kept)
	if total <= quotes {
		return kept
	}
	for i, s := range kept {
		// The weights make up for leaving a thin smile whole.
		const least = 8
		n := min(len(s.Quotes), max(least, len(s.Quotes)*quotes/total))
		kept[i].Quotes = sampleStrikes(s.Quotes, n, 1)
	}
	return kept
}

// sampleSmiles cuts the smiles into n runs and keeps the median of each, by weight.
// The shortest is a run of its own, since the model and the quadrature fail there first.
func sampleSmiles(smiles []Smile, n int) []Smile {
	kept, rest := make([]Smile, n), smiles[1:]
	kept[0] = smiles[0]
	for i := 1; i < n; i++ {
		run, total := rest[(i-1)*len(rest)/(n-1):i*len(rest)/(n-1)], 0.0
		for _, s := range run {
			total += totalShare(s.Quotes)
		}
		s, left := run[0], total/2
		for _, s = range run {
			if left -= totalShare(s.Quotes); left <= 0 {
				break
			}
		}
		s.Quotes = sampleStrikes(s.Quotes, len(s.Quotes), total/totalShare(s.Quotes))
		kept[i] = s
	}
	return kept
}

// sampleStrikes keeps the middle of each of n equal runs of quotes. It counts for
// its whole run, so many times.
func sampleStrikes(quotes []Quote, n int, times float64) []Quote {
	kept := make([]Quote, n)
	for i := range kept {
		run := quotes[i*len(quotes)/n : (i+1)*len(quotes)/n]
		q, share := run[len(run)/2], times*totalShare(run)
		q.share, q.weight = share, q.weight/math.Sqrt(q.share)*math.Sqrt(share)
		kept[i] = q
	}
	return kept
}

func totalShare(quotes []Quote) (sum float64) {
	for _, q := range quotes {
		sum += q.share
	}
	return sum
}
