package service

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/internal/script"
	"github.com/pathwise/pathwise/pricer"
)

// loadScript makes the file that the key script names, if it does, the product.
func (s *spec) loadScript(ks *request.Keys, path string) (err error) {
	switch {
	case path == "":
		return nil
	case ks.Has("product"):
		return request.Errorf("script", "--product and --script both give the product; use one")
	case path == request.StandardInput:
		return notAFile("script")
	}
	s.script, err = readScript(ks.Files, path)
	return request.Failed("script", err)
}

func notAFile(key string) error {
	return request.Errorf(key, "--%s is %s, must be a file", key, request.StandardInput)
}

func readScript(files request.Files, path string) (*pricer.Script, error) {
	if files.Has(path) {
		return request.Parsed(files, path, func(text []byte) (*pricer.Script, error) { return pricer.ParseScript(path, text) })
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, words.WithoutPath(err))
	}
	text, err := io.ReadAll(io.LimitReader(file, script.MaxBytes+1))
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", path, words.WithoutPath(err))
	}
	return pricer.ParseScript(path, text)
}

// newProduct returns the spec's script or built-in product, on a sheet that lacks only the maturity.
func (s spec) newProduct(sheet pricer.TermSheet) (product pricer.Product, schedule pricer.Schedule, err error) {
	sheet.Maturity = *s.maturity
	if s.script != nil {
		product, schedule, err = s.script.DatedProduct(sheet)
	} else {
		product, schedule, err = pricer.NewDatedProduct(s.product, sheet)
	}
	if err != nil {
		return nil, schedule, blameTerms(askForDate(err), s.product, sheet.Terms)
	}
	return product, schedule, nil
}

// blameTerms lays a product's error on its maturity or on its terms.
func blameTerms(err error, product string, terms map[string]string) error {
	names := slices.AppendSeq([]string{"maturity"}, maps.Keys(terms))
	name := subject(err, product, names)
	if _, isTerm := terms[name]; name == "maturity" && !isTerm {
		return request.Wrong("maturity", err)
	}
	return request.WrongItem("terms", name, err)
}

// checkCommonTerms validates what means the same for every product: the maturity, and the strike and the type if given.
func checkCommonTerms(maturity float64, terms map[string]string) error {
	option := map[string]string{"strike": cmp.Or(terms["strike"], "1"), "type": cmp.Or(terms["type"], "call")}
	if _, err := pricer.NewProduct(DefaultProduct, maturity, option); err != nil {
		return blameTerms(errors.Unwrap(err), "", option) // without the name of a product that was not asked for
	}
	return nil
}

func (s spec) productName() string {
	if s.script != nil {
		return filepath.Base(s.script.Info().Name)
	}
	return s.product
}

// termNames lists the terms of the spec's index, if it has one, and those of its product.
func (s spec) termNames() []string {
	own := s.ownTermNames()
	if index, _ := s.splitTerms(s.terms); index == nil {
		return own
	}
	return append(slices.Clone(indexTermNames), slices.DeleteFunc(own, func(name string) bool { return slices.Contains(indexTermNames, name) })...)
}

// ownTermNames lists the terms of the spec's product, or those of all built-in ones if it has none.
func (s spec) ownTermNames() (names []string) {
	if s.script == nil {
		return termNames(s.product)
	}
	for _, term := range append(s.script.Info().Terms, s.script.CommonTerms()...) {
		names = append(names, term.Name)
	}
	return names
}
