package main

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func modelsFile() string {
	m := newModule("The models (docs/models.md).", "from dataclasses import dataclass\n\nfrom ._specs import Model\nfrom ._types import Numbers")
	var names []string
	for _, model := range sim.Models() {
		names = append(names, reflect.TypeOf(model).Name())
	}
	m.list("__all__", names)
	for i, model := range sim.Models() {
		info := model.Info()
		doc := fmt.Sprintf("%s\nIts methods are %s. Its schemes are %s.", sentence(info.Summary), words.Join(pricer.Methods(model)), words.Join(info.Schemes))
		// A model with a surface, which its parameter shift moves, comes only from a fit.
		fitted := slices.Contains(info.Names(), "shift")
		if fitted {
			doc += " It must be fitted to quotes, so every parameter is optional."
		}
		m.class(names[i]+"(Model)", "", info.Name, doc, parameters(info, !fitted))
	}
	return m.String()
}

func parameters(info sim.Info, required bool) (fields []argument) {
	for _, p := range info.Parameters {
		field := argument{identifier(p.Name), "float", p.Meaning, required}
		if !math.IsInf(p.Min, 0) && !math.IsInf(p.Max, 0) {
			field.doc += fmt.Sprintf(", in [%v, %v]", p.Min, p.Max)
		}
		if p.Piecewise {
			field.annotation, field.doc = "Numbers", field.doc+"; one value, or one for each piece"
		}
		fields = append(fields, field)
	}
	if slices.ContainsFunc(info.Parameters, func(p sim.Parameter) bool { return p.Piecewise }) {
		fields = append(fields, argument{name: "times", annotation: "Numbers", doc: "the years at which one piece ends and the next begins"})
	}
	return fields
}

// termTypes has the terms of each type. The registry knows terms only as text, so any other is a Term, which takes everything.
var termTypes = map[string]string{
	"float": "barrier lower upper rebate cash running extreme moneyness reset local_floor local_cap global_floor global_cap " +
		"notional accrued elapsed",
	"int":           "lag observed missed",
	"bool":          "floating hit memory",
	"str":           "average kind rebate_at every roll protection on",
	"int | str":     "fixings monitoring exercises",
	"Numbers":       "strike past trigger coupon coupon_barrier weights",
	"Numbers | str": "initial",
	"Names":         "type calendar",
	"Time":          "start first_call",
	"Times":         "dates window payments",
}

func termType(name string) string {
	for annotation, names := range termTypes {
		if slices.Contains(strings.Fields(names), name) {
			return annotation
		}
	}
	return "Term"
}

// isRequired reports whether a term has no default, and no other term can stand in for it.
func isRequired(term service.TermJSON) bool {
	return term.Default == "" && term.Name != "fixings" && !strings.Contains(term.Meaning, "none with") && !strings.Contains(term.Meaning, "if left out")
}

func className(product string) (name string) {
	for word := range strings.SplitSeq(product, "-") {
		name += strings.ToUpper(word[:1]) + word[1:]
	}
	return name
}

func productsFile(r registries) string {
	m := newModule("The products (docs/products.md).",
		"from dataclasses import dataclass\n\nfrom ._specs import Product\nfrom ._types import Names, Numbers, Term, Time, Times")
	var names []string
	for _, product := range r.Products {
		names = append(names, className(product.Name))
	}
	m.list("__all__", names)
	for i, product := range r.Products {
		fields := []argument{{"maturity", "Times", "years, a date or a tenor such as 18M", true}}
		for _, term := range slices.Concat(product.Terms, r.IndexTerms) {
			if slices.ContainsFunc(fields, func(a argument) bool { return a.name == identifier(term.Name) }) {
				continue
			}
			required := isRequired(term) && slices.Contains(product.Terms, term)
			fields = append(fields, argument{identifier(term.Name), termType(term.Name), prose(term.Meaning, term.Default), required})
		}
		doc := sentence(product.Summary) + "\nSeveral values of a term, shown here as 1/2/3, may be a list."
		m.class(names[i]+"(Product)", ", kw_only=True", product.Name, doc, fields)
	}
	return m.String()
}

func assetsFile(r registries) string {
	m := newModule("An asset of a basket, and the keys that name files.",
		"from dataclasses import KW_ONLY, dataclass\n\nfrom ._fit import Fit\nfrom ._specs import Model, Spec\n"+
			"from ._types import Curve, Date, Dividends, File, Pairs, Rows, Time")
	m.list("FILE_KEYS", r.fileKeys())
	model := argument{name: "model", annotation: "Model | Fit | str", doc: "a model, a fit, or the name of the model to fit to quotes"}
	own := map[string]string{
		"name":   "its label in results and errors (default its number, from 1)",
		"scheme": "its own time step",
		"date":   "that of its quotes",
		"fx_vol": "for a quanto, the volatility of the exchange rate",
		"fx_rho": "for a quanto, the correlation of the exchange rate with the asset",
	}
	keys := slices.Clone(r.AssetKeys)
	for i, k := range keys {
		shared := r.Commands["price"][max(0, slices.IndexFunc(r.Commands["price"], func(p key) bool { return p.Name == k.Name }))]
		keys[i].Help = cmp.Or(own[k.Name], k.Help, shared.Help)
	}
	fields := append([]argument{model}, keywords(keys, "model")...)
	m.line("\n\n@dataclass(frozen=True, repr=False)\nclass Asset(Spec):")
	m.docstring("One asset of a basket (docs/baskets.md). A list of them stands wherever a model does.", fields, "")
	m.line("\n    %v\n    _: KW_ONLY", model)
	for _, field := range fields[1:] {
		m.line("    %v", field)
	}
	return m.String()
}
