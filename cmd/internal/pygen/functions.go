package main

import (
	"cmp"
	"slices"
)

// function is a public function. Its keywords are the keys of its command, and package _calls does its work.
type function struct {
	name, command string
	doc, returns  string
	result        string
	positional    []argument
	without       []string          // keys that it has no use for
	types         map[string]string // of keywords, where the key's kind does not say
	overloads     []overload
	quick         bool // whether it has no progress to show
}

// overload is the result for one type of one positional argument.
type overload struct{ argument, annotation, result string }

const anyModel = "Model | Fit | Sequence[Asset | Model | Fit] | str"

var (
	modelArgument  = argument{name: "model", annotation: anyModel, doc: "a model, a fit, a list of assets, or the name of a model"}
	quotesArgument = argument{"quotes", "Rows", "a file, a DataFrame, a mapping of columns, or what read_quotes returned", true}
	broadcast      = map[string]string{"price": "Numbers", "strike": "Numbers", "maturity": "Times", "type": "Names"}
)

var functions = []function{
	{
		name: "price", command: "price", result: "Price", without: []string{"book", "total", "out"}, types: broadcast,
		doc: "Price a trade.\nThe strike, the maturity and the type may be arrays, which are broadcast against each other. " +
			"A keyword overrides what the product or the model says.",
		returns:    "The price with its standard error, and whatever else was asked for.",
		positional: []argument{{name: "product", annotation: "Product | str", doc: "a product, a script, or the name of a product"}, modelArgument},
	},
	{
		name: "price_book", command: "book", result: "Book | pandas.DataFrame", without: []string{"schedule"},
		doc: "Price a table of trades.\nThe model and the keywords fill in what a row lacks. A row that cannot be priced has an error and " +
			"a warning, and does not stop the others.",
		returns: `A row for each trade. A DataFrame gives a DataFrame with the same index, whose total is in attrs["total"].`,
		positional: []argument{
			{"book", "Rows", "a file, a DataFrame, a mapping of columns, or a list of rows or of products", true}, modelArgument,
		},
		types: map[string]string{"product": "Product | str"},
		overloads: []overload{
			{"book", "File | Mapping[str, Any] | Sequence[Any]", "Book"}, {"book", "pandas.DataFrame", "pandas.DataFrame"}, {"book", "Rows", "Any"},
		},
	},
	{
		name: "calibrate", command: "calibrate", result: "Fit | Fits",
		doc:     "Fit a model to option quotes.",
		returns: "The fit. A list of models, or quotes of several days, gives a table of fits.",
		positional: []argument{quotesArgument, {
			"model", "Model | type[Model] | Fit | Sequence[str | type[Model]]", "a model's name or class, or a list of those; or a model or a fit to start from", true,
		}},
		// A str is a sequence of strings, so the second overload has list and tuple.
		overloads: []overload{{"model", "str | Model | type[Model] | Fit", "Fit"}, {"model", "list[Any] | tuple[Any, ...]", "Fits"}},
	},
	{
		name: "read_quotes", command: "quotes", result: "Quotes", quick: true,
		doc:        "Read option quotes as calibrate does.",
		returns:    "A row for each quote that is kept, with its implied volatility.",
		positional: []argument{quotesArgument},
	},
	{
		name: "simulate", command: "simulate", result: "Paths", without: []string{"product", "script"},
		doc:        "Simulate a model's risk-neutral paths.",
		returns:    "The times, and arrays of the spot and the variance with a row for each path.",
		positional: []argument{modelArgument},
	},
	{
		name: "hedge", command: "hedge", result: "Hedges",
		doc:     "Sell a European option, and simulate hedging it until maturity (docs/hedging.md).",
		returns: "A row for each strategy and schedule, with the profit of each path.",
		positional: []argument{
			{name: "product", annotation: "European", doc: "the option that is sold"},
			{name: "model", annotation: "Model | Fit | str", doc: "the model or the fit that moves the market"},
		},
		types: map[string]string{"hedge_model": "Model | Fit | str"},
	},
	{
		name: "implied_vol", command: "implied-vol", result: "Values", types: broadcast, quick: true,
		doc:     "Return the Black-Scholes volatilities that give options their prices.\nThe price, the strike, the maturity and the type may be arrays.",
		returns: "A float or an array. A price that no volatility gives has NaN, and a warning.",
		positional: []argument{
			{"price", "Numbers", "the option's price", true}, {"strike", "Numbers", "its strike", true},
			{"maturity", "Times", "its maturity, as years, a date or a tenor", true},
		},
	},
}

const functionImports = `from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _calls
from ._assets import Asset
from ._fit import Fit, Fits
from ._products import European
from ._quotes import Quotes
from ._results import Book, Hedges, Paths, Price
from ._specs import Model, Product
from ._types import (
    Curve,
    Date,
    Dividends,
    File,
    Items,
    Names,
    Numbers,
    Pairs,
    Progress,
    Rows,
    Time,
    Times,
    Values,
)

if TYPE_CHECKING:
    import pandas`

func functionsFile(r registries) string {
	m := newModule("The public functions, with a keyword for each flag. None leaves a flag its default.", functionImports)
	for _, f := range functions {
		f.write(m, f.keywords(r))
	}
	return m.String()
}

func (f function) keywords(r registries) []argument {
	without := slices.Clone(f.without)
	for _, a := range f.positional {
		without = append(without, a.name)
	}
	keys := r.Commands[f.command]
	if i := slices.IndexFunc(keys, func(k key) bool { return k.Name == "correlation" }); i >= 0 {
		keys = slices.Insert(slices.Clone(keys), i, key{Name: "assets", Help: "those of a basket; the model then gives their default"})
	}
	arguments := keywords(keys, without...)
	for i, a := range arguments {
		arguments[i].annotation = cmp.Or(f.types[a.name], a.annotation)
	}
	if f.quick {
		return arguments
	}
	return append(arguments, argument{name: "progress", annotation: "Progress", doc: "whether to show a bar, or a function that takes " +
		"what is being done, how much is done and the total (default a bar after a second, on a terminal or in a notebook)"})
}

func (f function) write(m *module, keywords []argument) {
	m.line("\n")
	for _, o := range f.overloads {
		positional := slices.Clone(f.positional)
		positional[slices.IndexFunc(positional, func(a argument) bool { return a.name == o.argument })].annotation = o.annotation
		m.line("@overload")
		m.signature(f.name, positional, keywords, o.result+": ...")
	}
	m.signature(f.name, f.positional, keywords, f.result+":")
	m.docstring(f.doc, slices.Concat(f.positional, keywords), f.returns)
	m.line("    return _calls.%s(locals())", f.name)
}
