package pricer

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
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
	datesTerm       = Term{Name: "dates", Meaning: "own dates instead of the count, in years from today: 0.25/0.5/1", Default: terms.None}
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
		e.info.Terms = slices.Clone(e.info.Terms)
		infos = append(infos, e.info)
	}
	return infos
}

// anyMarket serves to validate terms.
var anyMarket = market.Flat(1, 0, 0)

// NewProduct returns the built-in product with this name and these terms, validated.
func NewProduct(name string, maturity float64, given map[string]string) (Product, error) {
	var names []string
	for _, e := range registry {
		if names = append(names, e.info.Name); e.info.Name != name {
			continue
		}
		known := make([]terms.Term, len(e.info.Terms))
		for i, term := range e.info.Terms {
			known[i] = terms.Term(term)
		}
		t := terms.NewReader(known, given)
		product := e.build(maturity, t)
		if t.Err == nil {
			_, t.Err = product.resolve(anyMarket)
		}
		if t.Err != nil {
			return nil, fmt.Errorf("%s: %w", name, t.Err)
		}
		return product, nil
	}
	return nil, fmt.Errorf("product is %q, must be one of %s", name, strings.Join(names, ", "))
}
