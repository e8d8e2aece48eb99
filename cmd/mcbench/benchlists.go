package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

// listFlag declares a list, of which an item may stand for several values. Each value counts once.
func listFlag[V comparable](ks *request.Keys, p *[]V, name string, parse func(item string) ([]V, error), offers func() []string, help string) {
	ks.Add(request.Key{Name: name, Kind: request.List, Help: help, Offers: offers, Parse: func(text string) error {
		items := request.SplitList(text)
		if *p = nil; len(items) == 0 {
			return request.ErrEmpty
		}
		for _, item := range items {
			values, err := parse(item)
			if err != nil && len(items) > 1 {
				return fmt.Errorf("%.40q %w", item, err)
			} else if err != nil {
				return err
			}
			*p = append(*p, slices.DeleteFunc(values, func(v V) bool { return slices.Contains(*p, v) })...)
		}
		return nil
	}})
}

func isAll(item string) bool { return strings.EqualFold(item, "all") }

func choicesFlag[S ~string](ks *request.Keys, p *[]S, name string, choices []S, help string) {
	listFlag(ks, p, name, func(item string) ([]S, error) {
		if isAll(item) {
			return slices.Clone(choices), nil
		}
		choice, err := request.Choose(item, choices)
		return []S{choice}, err
	}, func() []string { return words.Texts(choices) }, help+": "+words.Join(choices))
}

func wholesFlag[N int | int64](ks *request.Keys, p *[]N, name string, lo, hi N, help string) {
	listFlag(ks, p, name, func(item string) ([]N, error) {
		n, err := request.ParseWhole(item, uint64(lo), uint64(hi))
		return []N{N(n)}, err
	}, nil, help)
}
