package pricer

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// ProductInfo describes a product that [NewProduct] makes.
type ProductInfo struct {
	Name    string
	Summary string
	Terms   []Term
	Example string // a valid list of terms
}

// Term describes one term of a product.
type Term struct {
	Name    string
	Meaning string
	Default string // empty if it must be given
}

var (
	typeTerm   = Term{Name: "type", Meaning: "call or put", Default: "call"}
	strikeTerm = Term{Name: "strike", Meaning: "the strike"}

	fixedStrikeTerm = Term{Name: "strike", Meaning: "the strike; none with floating=true"}
	fixingsTerm     = Term{Name: "fixings", Meaning: "how many equally spaced dates are to come, the last at maturity"}
	monitoringTerm  = Term{Name: "monitoring", Meaning: "continuous, or how many equally spaced dates", Default: "continuous"}
	datesTerm       = Term{Name: "dates", Meaning: "own dates instead of the count: 0.25/0.5/1, 3M/6M or 2026-04-03/2026-07-03", Default: terms.None}
	hitTerm         = Term{Name: "hit", Meaning: "true if the barrier was hit before today", Default: "false"}
	notionalTerm    = Term{Name: "notional", Meaning: "the amount invested", Default: "1"}
)

// entry is what the registry knows of a product. It stands in the product's own file.
type entry struct {
	info   ProductInfo
	build  func(maturity float64, t *terms.Reader) Product
	source fs.FS // the file, from which package kernels compiles the payoff
}

var registry = []entry{
	europeanEntry,
	asianEntry,
	barrierEntry,
	doubleBarrierEntry,
	touchEntry,
	digitalEntry,
	lookbackEntry,
	forwardStartEntry,
	cliquetEntry,
	autocallableEntry,
	varianceSwapEntry,
	americanEntry,
}

func init() {
	for _, e := range registry {
		kernels.Register[entry](e.source)
	}
}

// Products describes the built-in products.
func Products() []ProductInfo {
	var infos []ProductInfo
	for _, e := range registry {
		own, scheduled := e.ownTerms()
		e.info.Terms = publicTerms(append(own, terms.Common(own, scheduled)...))
		infos = append(infos, e.info)
	}
	return infos
}

// ownTerms returns those that the product does not share with all, and whether it has a schedule.
func (e entry) ownTerms() (own []terms.Term, scheduled bool) {
	for _, term := range e.info.Terms {
		own = append(own, terms.Term(term))
	}
	return own, slices.Contains(e.info.Terms, datesTerm)
}

func publicTerms(known []terms.Term) (list []Term) {
	for _, term := range known {
		list = append(list, Term(term))
	}
	return list
}

func (e entry) read(sheet terms.Sheet) (Product, *terms.Reader) {
	own, scheduled := e.ownTerms()
	t := terms.NewSheetReader(own, scheduled, sheet)
	return e.build(t.Maturity.Years, t), t
}

// anyUnderlying serves to validate terms.
var anyUnderlying = contract.Underlying{Market: market.Flat(1, 0, 0)}

// NewProduct returns the built-in product with this name and these terms, validated.
func NewProduct(name string, maturity float64, given map[string]string) (Product, error) {
	product, _, err := NewDatedProduct(name, TermSheet{Maturity: calendar.InYears(maturity), Terms: given})
	return product, err
}

// NewDatedProduct is [NewProduct] for a trade with dates. It also returns what they resolve to.
func NewDatedProduct(name string, sheet TermSheet) (Product, Schedule, error) {
	var names []string
	for _, e := range registry {
		if names = append(names, e.info.Name); e.info.Name != name {
			continue
		}
		product, schedule, err := builder(e.read).product(sheet)
		if err != nil {
			return nil, Schedule{}, fmt.Errorf("%s: %w", name, err)
		}
		return product, schedule, nil
	}
	return nil, Schedule{}, fmt.Errorf("product is %q, must be one of %s", name, strings.Join(names, ", "))
}
