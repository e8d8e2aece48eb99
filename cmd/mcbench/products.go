package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

func newProductsCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "products",
		Short:   "List the products with their terms and methods",
		Example: "  mcbench products",
		RunE: func(*cobra.Command, []string) error {
			products, err := service.Products()
			if err != nil {
				return err
			}
			var p page
			for i, product := range products {
				if i > 0 {
					p.row()
				}
				describeProduct(&p, product)
			}
			describeIndexTerms(&p)
			return show(a, &p, products...)
		},
	}
}

func describeProduct(p *page, product service.ProductJSON) {
	p.row(product.Name + ": " + product.Summary)
	describeTerms(p, product.Terms)
	methods := words.Join(product.Variants[0].Methods)
	for _, v := range product.Variants[1:] {
		methods += fmt.Sprintf("; with %s also %s", v.Term, words.Join(v.Methods))
	}
	p.row("  methods: " + methods)
	p.row("  example: --product " + product.Name + " --terms " + product.Example)
}

func describeIndexTerms(p *page) {
	p.row()
	p.row("With the assets of a trade file, every product and script also takes these terms, and only the method mc:")
	describeTerms(p, service.IndexTerms())
}

func describeTerms(p *page, terms []service.TermJSON) {
	p.row("", "TERM", "DEFAULT", "MEANING")
	for _, term := range terms {
		p.row("", term.Name, cmp.Or(term.Default, absent), term.Meaning)
	}
}
