package service

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market"
)

// MaxElements is the length of the longest array.
const MaxElements = 1 << 24

// Array gives a key a value for each element of a request, as numbers or as texts.
type Array struct {
	Numbers []float64
	Texts   []string
}

// Arrays holds arrays by the names of their keys.
type Arrays map[string]Array

func (a Array) len() int { return max(len(a.Numbers), len(a.Texts)) }

// text returns an element as a flag takes it.
func (a Array) text(i int) string {
	if a.Texts != nil {
		return a.Texts[i]
	}
	return strconv.FormatFloat(a.Numbers[i], 'g', -1, 64)
}

// number returns an element, or a key's value if the array is empty.
func (a Array) number(i int, otherwise float64) (float64, error) {
	switch {
	case a.Numbers != nil:
		return a.Numbers[i], nil
	case a.Texts == nil:
		return otherwise, nil
	}
	x, err := request.ParseNumber(a.Texts[i])
	if err != nil {
		return 0, fmt.Errorf("%.40q %w", a.Texts[i], err)
	}
	return x, nil
}

// optionType is like number. A call is also 1, and a put -1.
func (a Array) optionType(i int, otherwise market.OptionType) (typ market.OptionType, _ error) {
	switch {
	case a.len() == 0:
		return otherwise, nil
	case a.Texts == nil && a.Numbers[i] == 1, a.Texts != nil && a.Texts[i] == "1":
		return market.Call, nil
	case a.Texts == nil && a.Numbers[i] == -1, a.Texts != nil && a.Texts[i] == "-1":
		return market.Put, nil
	}
	return typ, atElement("type", i, typ.UnmarshalText([]byte(a.text(i))))
}

// length returns that of the arrays, each of which must stand for one of the named keys.
func (as Arrays) length(ks *request.Keys, names ...string) (n int, _ error) {
	for _, name := range slices.Sorted(maps.Keys(as)) {
		switch own := as[name].len(); {
		case !slices.Contains(names, name):
			return 0, request.Errorf(name, "%.40q cannot be an array; those that can are %s", name, words.Join(names))
		case ks.Has(name):
			return 0, request.Errorf(name, "--%s is both one value and an array; give it once", name)
		case own < 1 || own > MaxElements:
			return 0, request.Errorf(name, "--%s has %d elements, must have 1 to %d", name, own, MaxElements)
		case n > 0 && own != n:
			return 0, request.Errorf(name, "--%s has %d elements, must have %d as the other arrays do", name, own, n)
		default:
			n = own
		}
	}
	return max(n, 1), nil
}

// atElement makes err, if there is one, the fault of an element of a key.
func atElement(key string, i int, err error) error {
	if err == nil {
		return nil
	}
	return &request.Error{Key: key, Item: strconv.Itoa(i), Err: fmt.Errorf("element %d: %w", i, err)}
}

// blameElement names the element in whose work an error arose.
func (as Arrays) blameElement(i int, err error) error {
	key, item := request.Culprit(err)
	if key == "terms" {
		key = item
	}
	if _, ok := as[key]; ok {
		return atElement(key, i, err)
	}
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("element %d: %w", i, err)
}

// inParallel does the parts of a job on so many threads, or with zero on all.
func inParallel(ctx context.Context, threads, parts int, do func(ctx context.Context, part int) error) error {
	if parts == 1 {
		return do(ctx, 0)
	}
	work, inner := errgroup.WithContext(ctx)
	if all := runtime.GOMAXPROCS(0); threads == 0 || threads > all {
		threads = all
	}
	work.SetLimit(threads)
	for part := 0; part < parts && inner.Err() == nil; part++ {
		work.Go(guarded(func() error { return do(inner, part) }))
	}
	if err := work.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
