package evidence

import (
	"sort"

	"github.com/pathwise/pathwise/calib"
)

// Bucket is the score of the quotes in a range of moneyness, of maturity, or of both.
type Bucket struct {
	Moneyness string `json:"moneyness,omitempty"` // strike over forward; empty for any
	Maturity  string `json:"maturity,omitempty"`  // empty for any
	Score
}

// Buckets divides quotes in three ways. Each list is in rising order and has no empty bucket.
type Buckets struct {
	Moneyness []Bucket `json:"moneyness"`
	Maturity  []Bucket `json:"maturity"`
	Cells     []Bucket `json:"cells"` // by maturity, and within it by moneyness
}

// ranges cuts a line at its edges. An edge belongs to the range above it.
type ranges struct {
	edges []float64
	names []string
}

func (r ranges) index(x float64) int {
	return sort.Search(len(r.edges), func(i int) bool { return x < r.edges[i] })
}

var (
	moneyness = ranges{
		[]float64{0.9, 0.97, 1.03, 1.1},
		[]string{"under 0.90", "0.90 to 0.97", "0.97 to 1.03", "1.03 to 1.10", "1.10 or more"},
	}
	maturity = ranges{
		[]float64{1.0 / 12, 0.25, 0.5, 1},
		[]string{"under 1 month", "1 to 3 months", "3 to 6 months", "6 to 12 months", "1 year or more"},
	}
)

// Divide scores the points bucket by bucket.
func Divide(points []calib.Point) Buckets {
	const all = -1
	type place struct{ maturity, moneyness int }
	members := map[place][]calib.Point{}
	for _, p := range points {
		t, k := maturity.index(p.Quote.Maturity), moneyness.index(p.Quote.Strike/p.Forward)
		for _, at := range []place{{t, all}, {all, k}, {t, k}} {
			members[at] = append(members[at], p)
		}
	}
	add := func(list *[]Bucket, at place, b Bucket) {
		if len(members[at]) > 0 {
			b.Score = Measure(members[at])
			if at.moneyness != all {
				b.Errors.ATMVol = 0 // a range of strikes need not reach the forward
			}
			*list = append(*list, b)
		}
	}
	var b Buckets
	for k, name := range moneyness.names {
		add(&b.Moneyness, place{all, k}, Bucket{Moneyness: name})
	}
	for t, term := range maturity.names {
		add(&b.Maturity, place{t, all}, Bucket{Maturity: term})
		for k, name := range moneyness.names {
			add(&b.Cells, place{t, k}, Bucket{Moneyness: name, Maturity: term})
		}
	}
	return b
}
