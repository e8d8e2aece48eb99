package service

import (
	"slices"
	"strings"
	"sync"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// products is asked for each row of a book.
var products = sync.OnceValue(pricer.Products)

// ProductJSON describes a product.
type ProductJSON struct {
	Name    string     `json:"name"`
	Summary string     `json:"summary"`
	Terms   []TermJSON `json:"terms"`
	Methods []string   `json:"methods"` // on any terms
	Example string     `json:"example"`

	// Variants has the example's methods first, and then those that need another term.
	Variants []Variant `json:"-"`
}

// TermJSON describes a term of a product.
type TermJSON struct {
	Name    string `json:"name"`
	Meaning string `json:"meaning"`
	Default string `json:"default,omitempty"`
}

// Variant is a term, as name=value, and the methods that a product gains by it.
type Variant struct {
	Term    string
	Methods []pricer.Method
}

// Products lists the built-in products.
func Products() (list []ProductJSON, _ error) {
	for _, info := range products() {
		variants, err := variantsOf(info)
		if err != nil {
			return nil, err
		}
		p := ProductJSON{Name: info.Name, Summary: info.Summary, Example: info.Example, Variants: variants}
		for _, term := range info.Terms {
			p.Terms = append(p.Terms, TermJSON(term))
		}
		for _, v := range variants {
			p.Methods = append(p.Methods, words.Texts(v.Methods)...)
		}
		list = append(list, p)
	}
	return list, nil
}

// variantsOf finds a product's methods by asking the library about its example, and about
// each other choice of a term. A term's meaning names its choices: "arithmetic or geometric".
func variantsOf(info pricer.ProductInfo) ([]Variant, error) {
	example, err := ExampleProduct(info.Name)
	if err != nil {
		return nil, err
	}
	found := methodsFor(example, nil)
	variants := []Variant{{Methods: found}}
	for _, term := range info.Terms {
		for choice := range strings.FieldsFuncSeq(term.Meaning, func(r rune) bool { return strings.ContainsRune(" ,;:", r) }) {
			terms, _ := exampleTerms(info.Name) // they have just made the example
			terms[term.Name] = choice
			product, err := pricer.NewProduct(info.Name, 1, terms)
			if err != nil {
				continue
			}
			if more := methodsFor(product, found); more != nil {
				found = slices.Concat(found, more)
				variants = append(variants, Variant{term.Name + "=" + choice, more})
			}
		}
	}
	return variants, nil
}

// methodsFor returns the methods, apart from some known ones, that price a product under some model.
func methodsFor(product pricer.Product, known []pricer.Method) []pricer.Method {
	return ofAnyModel(func(model sim.Model) []pricer.Method {
		u := Underlying{Market: market.Flat(100, 0, 0), Model: bench.Standard(model).Model}
		return slices.DeleteFunc(pricer.Methods(model), func(method pricer.Method) bool {
			if method == pricer.Simulation { // which prices every product
				return slices.Contains(known, method)
			}
			return slices.Contains(known, method) || Trade{Underlying: u, Product: product, Method: method}.check(pricer.MonteCarlo{}) != nil
		})
	})
}

// exampleTerms returns those of a built-in product's example.
func exampleTerms(name string) (map[string]string, error) {
	terms := map[string]string{}
	for _, info := range products() {
		if info.Name == name {
			return terms, request.Verbatim.AddList(terms, info.Example)
		}
	}
	return terms, nil
}

// ExampleProduct returns a built-in product for one year, on the terms of its example.
func ExampleProduct(name string) (pricer.Product, error) {
	terms, err := exampleTerms(name)
	if err != nil {
		return nil, err
	}
	return pricer.NewProduct(name, 1, terms)
}

// ProductNames returns those of the built-in products.
func ProductNames() []string {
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
