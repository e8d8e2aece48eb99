// Package script turns a user's Go file into a contract. The file is checked by the module's internal/script, and compiled by package kernels.
package script

import (
	"cmp"
	"errors"
	"fmt"
	"go/types"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"

	source "github.com/pathwise/pathwise/internal/script"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/terms"
	v1 "github.com/pathwise/pathwise/pricer/payoff"
	"github.com/pathwise/pathwise/pricer/payoff/v2"
)

// Script is a file that has been read. It is safe for concurrent use.
type Script struct {
	name string
	file *source.File
	declaration
}

// libraries returns the package payoff of each version.
var libraries = sync.OnceValue(func() []*types.Package {
	first := source.Library(false, reflect.TypeFor[v1.Point](), reflect.TypeFor[v1.Leg]())
	second := source.Library(true, reflect.TypeFor[payoff.Asset](), reflect.TypeFor[payoff.AssetLeg](), reflect.TypeFor[payoff.Point](), reflect.TypeFor[payoff.Leg]())
	source.Declare(first, "Gather", v1.Gather)
	source.Declare(second, "Gather", payoff.Gather)
	return []*types.Package{first, second}
})

// Parse reads and checks a script. Errors begin with the name, a line and a column.
func Parse(name string, text []byte) (*Script, error) {
	name = cmp.Or(name, "script")
	file, err := source.Parse(name, text, libraries()...)
	if err != nil {
		return nil, err
	}
	return declared(name, file)
}

func declared(name string, file *source.File) (*Script, error) {
	r, err := readDeclaration(file)
	if err != nil {
		return nil, err
	}
	if !r.lacksState {
		return &Script{name, file, r.declaration}, nil
	}
	state, err := r.defaultState()
	if err != nil {
		return nil, err
	}
	if file, err = file.With(state); err != nil {
		return nil, err
	}
	return declared(name, file)
}

// Describe returns the script's name, the comment on its payoff, and its terms.
func (s *Script) Describe() (name, summary string, known []terms.Term) {
	for _, field := range s.terms {
		known = append(known, field.Term)
	}
	return s.name, s.summary, known
}

// Version returns that of the script's format.
func (s *Script) Version() int { return s.file.Version }

// Scheduled reports whether a term gives the script dates.
func (s *Script) Scheduled() bool { return s.schedules() > 0 }

// Product returns the script's payoff with these terms, validated and compiled, and their reader, which holds any error.
// The mistakes that show only once loops are unrolled are found here.
func (s *Script) Product(sheet terms.Sheet) (*Product, *terms.Reader) {
	_, _, known := s.Describe()
	t := terms.NewSheetReader(known, s.Scheduled(), sheet)
	p := &Product{script: s, maturity: t.Maturity.Years, object: source.Object{File: s.file, Type: s.typ.Name()}}
	t.Err = p.read(t)
	return p, t
}

func (p *Product) read(t *terms.Reader) error {
	s := p.script
	if t.Err != nil {
		return fmt.Errorf("%v: %w", s.file.Fset.Position(s.typ.Pos()), t.Err)
	}
	for _, term := range s.terms {
		if err := p.fill(term, t); err != nil {
			return fmt.Errorf("%v: %w", s.file.Fset.Position(term.at), err)
		}
	}
	if s.maturity != nil {
		p.times = append(p.times, len(p.object.Values))
		p.set(s.maturity, p.maturity)
	}
	if p.joinSchedules(); s.readsAssets {
		return nil // it can be tried only once their number is known
	}
	return p.try(0)
}

// Product is a script with its terms.
type Product struct {
	script         *Script
	object         source.Object
	maturity       float64
	schedules      []namedDates
	dates, strikes []float64
	numbers        []float64 // the terms that are single floats
	times          []int     // which of the object's values are years from today
}

func (p *Product) set(field []int, value any) {
	p.object.Fields, p.object.Values = append(p.object.Fields, field), append(p.object.Values, value)
}

func (p *Product) fill(term termField, t *terms.Reader) error {
	if term.role != "" {
		return p.fillDates(term, t)
	}
	value := term.read(t)
	if t.Err != nil {
		return t.Err
	}
	p.set(term.field, value)
	if value, ok := value.(float64); ok {
		p.numbers = append(p.numbers, value)
		if term.Name == "strike" && value > 0 && value <= contract.MaxLevel {
			p.strikes = []float64{value}
		}
	}
	return nil
}

// Contract describes the product. Nothing is known of how its payoff behaves, so every estimator takes its careful way.
func (p *Product) Contract(u contract.Underlying) (c contract.Contract, err error) {
	s, has := p.script, p.script.methods
	c = contract.Contract{
		Name: s.name, Maturity: p.maturity, Dates: p.dates, NewPayoff: func() contract.Payoff { return p.payoff(false) },
		Continuous: has.crosses, DrawsExtreme: s.draws, PaysAtHit: has.crossPays, Signed: true, Opaque: true,
		PossibleKinks: contract.Levels(p.numbers...), Aged: p.aged, Strikes: p.strikes,
	}
	if right, ok := p.right(); ok {
		c.Exercise = &contract.Exercise{Issuer: right.role == issuer}
	}
	switch {
	case s.file.Version == 1 && s.readsReturns:
		err = u.NeedReturns()
	case s.readsAssets && u.Assets > 0:
		err = p.try(u.Assets)
	}
	return c, err
}

// right returns the dates of the script's right, if it has any.
func (p *Product) right() (namedDates, bool) {
	for _, s := range p.schedules {
		if s.isRight() && len(s.times) > 0 {
			return s, true
		}
	}
	return namedDates{}, false
}

func (p *Product) payoff(trial bool) contract.Payoff {
	object := p.object
	if object.Trial = trial; p.script.file.Version == 1 {
		return &adapter{&standIn1{object: object}, p.script.methods}
	}
	user := &scheduled{user: &standIn2{object: object}, has: p.script.methods}
	for _, s := range p.schedules {
		if s.isRight() {
			user.right = p.placed(s)
		} else if len(s.times) > 0 {
			user.schedules = append(user.schedules, p.placed(s))
		}
	}
	return user
}

// aged returns the payoff with its maturity and its list of dates so many years nearer.
func (p *Product) aged(years float64) contract.Payoff {
	older := *p
	older.object.Values = slices.Clone(p.object.Values)
	for _, i := range p.times {
		switch value := p.object.Values[i].(type) {
		case float64:
			older.object.Values[i] = value - years
		case []float64:
			dates := make([]float64, len(value))
			for j, date := range value {
				dates[j] = date - years
			}
			older.object.Values[i] = dates
		}
	}
	return older.payoff(false)
}

// A stand-in is, to the compiler, the script's own struct. Go cannot call its methods.
type (
	standIn1 struct {
		object source.Object
		version1
	}
	standIn2 struct {
		object source.Object
		version2
	}
)

// try compiles the payoff alone, under a script's limits.
func (p *Product) try(assets int) error {
	kernel := &trial{payoff: p.payoff(true), dates: len(p.dates), assets: assets}
	if _, kernel.ends = p.right(); kernel.ends {
		kernel.right = p.payoff(true).(contract.Exercisable)
	}
	_, err := kernels.NewBatch(kernel)
	if _, placed := errors.AsType[source.Mistake](err); err != nil && !placed {
		return p.script.file.Errorf(p.script.typ.Pos(), "%w", err)
	}
	return err
}

// read returns a term's value in the type of its field.
func (term termField) read(t *terms.Reader) any {
	name := term.Name
	switch term.kind {
	case reflect.Float64:
		return term.check(t, t.Number(name))
	case reflect.Int:
		x := term.check(t, t.Number(name))
		if x != math.Floor(x) || math.Abs(x) > maxScriptInt {
			t.Fail("%s is %v, must be a whole number in [-%d, %[3]d]", name, x, maxScriptInt)
		}
		return int(x)
	case reflect.Bool:
		return t.Choice(name, "false", "true") == 1
	case reflect.String:
		return term.readString(t)
	}
	t.Verbatim(name) // which must be given, if only as none
	return term.checkList(t, t.Numbers(name))
}

// check holds a number to the term's bounds.
func (term termField) check(t *terms.Reader, x float64) float64 {
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		t.Fail("%s is %v, must be finite", term.Name, x)
	case x < term.least:
		t.Fail("%s is %v, must be at least %v", term.Name, x, term.least)
	case x > term.most:
		t.Fail("%s is %v, must be at most %v", term.Name, x, term.most)
	}
	return x
}

func (term termField) checkList(t *terms.Reader, list []float64) []float64 {
	if len(list) > source.MaxElements {
		t.Fail("%s lists %d numbers, must be at most %d", term.Name, len(list), source.MaxElements)
	}
	for _, x := range list {
		term.check(t, x)
	}
	return list
}

// maxScriptInt is the largest int that single precision holds exactly.
const maxScriptInt = 1 << 24

// readString takes "none" as a word like any other.
func (term termField) readString(t *terms.Reader) string {
	text := t.Verbatim(term.Name)
	if term.choices == nil {
		return text
	}
	i := slices.IndexFunc(term.choices, func(choice string) bool { return strings.EqualFold(choice, text) })
	if i < 0 {
		t.Fail("%s is %.40q, must be one of %s", term.Name, text, strings.Join(term.choices, ", "))
		return ""
	}
	return term.choices[i]
}
