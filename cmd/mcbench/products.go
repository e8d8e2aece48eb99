package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// products is asked for each row of a book.
var products = sync.OnceValue(pricer.Products)

type productJSON struct {
	Name    string     `json:"name"`
	Summary string     `json:"summary"`
	Terms   []termJSON `json:"terms"`
	Methods []string   `json:"methods"`
	Example string     `json:"example"`
}

type termJSON struct {
	Name    string `json:"name"`
	Meaning string `json:"meaning"`
	Default string `json:"default,omitempty"`
}

func newProductsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "products",
		Short:   "List the products with their terms and methods",
		Example: "  mcbench products",
		RunE: func(*cobra.Command, []string) error {
			var list []productJSON
			var p page
			for i, info := range products() {
				if i > 0 {
					p.row()
				}
				methods, line, err := describeMethods(info.Name)
				if err != nil {
					return err
				}
				product := productJSON{Name: info.Name, Summary: info.Summary, Methods: texts(methods), Example: info.Example}
				p.row(info.Name + ": " + info.Summary)
				p.row("", "TERM", "DEFAULT", "MEANING")
				for _, term := range info.Terms {
					product.Terms = append(product.Terms, termJSON(term))
					p.row("", term.Name, cmp.Or(term.Default, "-"), term.Meaning)
				}
				p.row("  methods: " + line)
				p.row("  example: --product " + info.Name + " --terms " + info.Example)
				list = append(list, product)
			}
			return show(a, &p, list...)
		},
	}
}

// exampleProduct returns a product for one year on the terms of its example, and on some more.
func exampleProduct(name string, more ...string) (pricer.Product, error) {
	terms := map[string]string{}
	for _, info := range products() {
		if info.Name == name {
			if err := parsePairs(terms, strings.Join(append(more, info.Example), ","), verbatim); err != nil {
				return nil, err
			}
		}
	}
	return pricer.NewProduct(name, 1, terms)
}

// formulaTerms are those under which a product has more methods than its example.
var formulaTerms = map[string]string{"asian": "average=geometric"}

// productMethods returns the methods that price a product's example, with some more terms, under some model.
func productMethods(name string, more ...string) ([]pricer.Method, error) {
	product, err := exampleProduct(name, more...)
	if err != nil {
		return nil, err
	}
	return ofAnyModel(func(model sim.Model) []pricer.Method {
		return slices.DeleteFunc(pricer.Methods(model), func(method pricer.Method) bool {
			t := trade{market: market.Flat(100, 0, 0), model: bench.Standard(model).Model, product: product, method: method}
			return t.checkMethod("") != nil
		})
	}), nil
}

// describeMethods returns all of a product's methods, and a line that says which need which terms.
func describeMethods(name string) (all []pricer.Method, line string, err error) {
	all, err = productMethods(name)
	terms, special := formulaTerms[name]
	if line = join(all); !special || err != nil {
		return all, line, err
	}
	more, err := productMethods(name, terms)
	more = slices.DeleteFunc(more, func(method pricer.Method) bool {
		// The expansions have no formula for an average, which shows only once they run.
		return slices.Contains(all, method) || !slices.Contains(pricer.Methods(sim.BlackScholes{}), method)
	})
	return append(all, more...), fmt.Sprintf("%s; with %s also %s", line, terms, join(more)), err
}

func productNames() []string {
	var names []string
	for _, info := range products() {
		names = append(names, info.Name)
	}
	return names
}

// termNames returns those of one product, or for "" of any.
func termNames(product string) []string {
	var names []string
	for _, info := range products() {
		for _, term := range info.Terms {
			if (product == "" || product == info.Name) && !slices.Contains(names, term.Name) {
				names = append(names, term.Name)
			}
		}
	}
	return names
}
