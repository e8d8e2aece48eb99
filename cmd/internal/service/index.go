package service

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/pricer"
)

// IndexTerms are the terms that put any product on an index of several assets.
func IndexTerms() []TermJSON {
	return []TermJSON{
		{Name: "on", Meaning: "the index that takes the spot's place: sum, min, max or geometric, of the spots; worst, best or average, of spot/initial"},
		{Name: "weights", Meaning: "of sum, average or geometric, one an asset: 1/-1 is a spread; none is 1 each in a sum, and otherwise 1/n", Default: noValue},
		{Name: "initial", Meaning: "the assets' initial levels, one an asset: 100/95; none is today's spots for worst, best and average", Default: noValue},
	}
}

const noValue = "none"

var indexTermNames = []string{"on", "weights", "initial"}

// isPerformance reports whether the index that a term names is always of the spots over their initial levels.
func isPerformance(on string) bool {
	return slices.Contains([]pricer.Index{pricer.Worst, pricer.Best, pricer.Average}, pricer.Index(strings.ToLower(on)))
}

// splitTerms parts the terms of a basket's index from those of the product. The first are nil for a trade on one plain asset.
func (s spec) splitTerms(terms map[string]string) (index, own map[string]string) {
	if s.assets == nil && terms["on"] == "" {
		return nil, terms
	}
	declared := s.ownTermNames()
	if s.assets == nil && slices.Contains(declared, "on") {
		return nil, terms
	}
	index, own = map[string]string{}, maps.Clone(terms)
	for _, name := range indexTermNames {
		value, given := terms[name]
		if given && (!slices.Contains(declared, name) || s.script == nil && s.isOfEachAsset(value, terms)) {
			index[name] = value
			delete(own, name)
		}
	}
	return index, own
}

// withStrike lets an autocallable with an initial level do without a strike, also if its index has taken that level.
func (s spec) withStrike(terms map[string]string, b *pricer.Basket) map[string]string {
	if b != nil && b.Initial != nil && b.On != pricer.Sum && s.script == nil && slices.Contains(s.ownTermNames(), "initial") {
		terms["strike"] = cmp.Or(terms["strike"], "1")
	}
	return terms
}

// isOfEachAsset tells the initial levels of the assets from an autocallable's one of the whole index.
func (s spec) isOfEachAsset(initial string, terms map[string]string) bool {
	_, notNumber := request.ParseNumber(initial)
	return strings.Contains(initial, "/") || len(s.assets) <= 1 && terms["on"] != "" && notNumber == nil
}

// newIndex returns a basket that has only its index.
func (s spec) newIndex(index map[string]string) (*pricer.Basket, error) {
	b := &pricer.Basket{On: pricer.Index(strings.ToLower(index["on"]))}
	if b.On == "" && s.script.Version() >= 2 {
		b.On = pricer.Average
	}
	var weightsErr, initialErr error
	b.Weights, weightsErr = numbersOf("weights", index)
	b.Initial, initialErr = numbersOf("initial", index)
	return b, cmp.Or(weightsErr, initialErr)
}

func numbersOf(name string, terms map[string]string) (list []float64, _ error) {
	if terms[name] == "" || strings.EqualFold(terms[name], noValue) {
		return nil, nil
	}
	for item := range strings.SplitSeq(terms[name], "/") {
		x, err := request.ParseNumber(item)
		if err != nil {
			return nil, request.WrongItem("terms", name, fmt.Errorf("%s is %.40q, must be a number for each asset, such as 1/2", name, terms[name]))
		}
		list = append(list, x)
	}
	return list, nil
}

func isSpread(b *pricer.Basket) bool {
	return b != nil && b.On != pricer.Geometric && slices.ContainsFunc(b.Weights, func(w float64) bool { return w < 0 })
}

// levelDoubts warns of a built-in product's level that looks like a spot or a percentage, on an index of performances.
func (s spec) levelDoubts(u Underlying) []string {
	const mostShare, never = 10, 1e9 // a level above the second is meant to be out of reach
	_, own := s.splitTerms(s.terms)
	if u.Basket == nil || !isPerformance(string(u.Basket.On)) || s.script != nil || own["initial"] != "" {
		return nil
	}
	for _, name := range []string{"strike", "barrier", "trigger", "coupon_barrier", "lower", "upper"} {
		levels, _ := numbersOf(name, own) // the product has read them
		if i := slices.IndexFunc(levels, func(x float64) bool { return x > mostShare*max(u.Level, 1) && x < never }); i >= 0 {
			return []string{fmt.Sprintf("%s is %v, but on=%s is an index of performances, which is %.4g today: its levels are shares such as 0.7, not spots or percentages",
				name, levels[i], u.Basket.On, u.Level)}
		}
	}
	return nil
}

// lentIndex returns what a book's row takes of the request's index. Weights go
// with their kind of index, and initial levels with any index of performances.
func lentIndex(defaults map[string]string, on string) map[string]string {
	lent := maps.Clone(defaults)
	if on != "" && defaults["on"] != "" && !strings.EqualFold(on, defaults["on"]) {
		delete(lent, "weights")
		if !isPerformance(on) || !isPerformance(defaults["on"]) {
			delete(lent, "initial")
		}
	}
	return lent
}
