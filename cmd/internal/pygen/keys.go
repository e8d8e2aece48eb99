package main

import (
	"cmp"
	"slices"
)

// keyTypes has the keys that take more than their kind says, because the package converts their values.
var keyTypes = map[string]string{
	"quotes": "Rows", "fit": "Fit | File", "warm": "Fit | File", "start": "Model | Pairs",
	"assets": "Sequence[Asset | Model | Fit]",
}

var kindTypes = map[string]string{
	"bool": "bool", "number": "float", "whole": "int", "name": "str", "url": "str", "date": "Date", "time": "Time",
	"file": "File", "list": "Items", "matrix": "Numbers", "curve": "Curve", "list-or-file": "Dividends",
	"number-or-percent": "float | str",
}

// keyDocs has the keys that Python gives in another form than the flag's help shows.
var keyDocs = map[string]string{
	"params":      "the parameters of a model that is given by its name; or those to replace in a model or a fit",
	"terms":       "the terms of a product that is given by its name, or those to replace; or a basket's on, weights and initial",
	"rate":        `the interest rate, continuously compounded: 0.05 is 5%; or zero rates, such as {"6M": 0.04, 2: 0.035}`,
	"dividends":   `cash and proportional dividends by ex-date, such as {0.25: 1.5, "18M": "2%"}; or a table or a file of them`,
	"script":      "the text or the file of your own payoff, instead of a product",
	"quotes":      "option quotes to fit the model to: a file, a DataFrame, or what read_quotes returned",
	"fit":         "a fit, or the file of a saved one",
	"tolerance":   `the standard error wanted, in price units or as a percentage of the price, such as "0.1%"; it chooses the paths, steps, sampler and controls`,
	"correlation": "of the assets: one number for all pairs, or a matrix",
}

// keywords returns an argument for each key but some.
func keywords(keys []key, without ...string) (arguments []argument) {
	for _, k := range keys {
		if slices.Contains(without, k.Name) {
			continue
		}
		annotation := cmp.Or(kindTypes[k.Kind], "Any")
		if k.Pairs {
			annotation = "Pairs"
		}
		arguments = append(arguments, argument{
			name: identifier(k.Name), annotation: cmp.Or(keyTypes[k.Name], annotation), doc: cmp.Or(keyDocs[k.Name], prose(k.Help, k.Default)),
		})
	}
	return arguments
}

// fileKeys returns Python's names for the keys of any command that name a file.
func (r registries) fileKeys() (names []string) {
	for _, keys := range r.Commands {
		for _, k := range keys {
			if k.Kind == "file" {
				names = append(names, identifier(k.Name))
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
