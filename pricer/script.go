package pricer

import (
	"errors"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/script"
)

// Script is a user's payoff: one Go file, which is compiled like a built-in
// product and never run as a program. docs/scripts.md gives the format.
// A Script comes from [ParseScript], and is safe for concurrent use.
type Script struct {
	parsed *script.Script
}

// ParseScript reads and checks a script. Errors begin with the name, a line and a column.
func ParseScript(name string, source []byte) (*Script, error) {
	parsed, err := script.Parse(name, source)
	if err != nil {
		return nil, err
	}
	return &Script{parsed: parsed}, nil
}

// Info describes the script by its comments and tags. Its Example is empty.
func (s *Script) Info() ProductInfo {
	if s == nil || s.parsed == nil {
		return ProductInfo{}
	}
	name, summary, known := s.parsed.Describe()
	info := ProductInfo{Name: name, Summary: summary}
	for _, term := range known {
		info.Terms = append(info.Terms, Term(term))
	}
	return info
}

// Product returns the script's payoff with these terms, validated and compiled.
// The mistakes that show only once loops are unrolled are found here.
func (s *Script) Product(maturity float64, given map[string]string) (Product, error) {
	if s == nil || s.parsed == nil {
		return nil, errors.New("the script is empty, must come from ParseScript")
	}
	product, err := s.parsed.Product(maturity, given)
	if err != nil {
		return nil, err
	}
	return scriptProduct{product}, nil
}

type scriptProduct struct{ *script.Product }

func (p scriptProduct) resolve(market.Market) (contract.Contract, error) { return p.Contract(), nil }
