package pricer

import (
	"cmp"
	"errors"
	"fmt"
	"go/types"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/pathwise/pathwise/internal/script"
	"github.com/pathwise/pathwise/kernels"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/payoff"
)

// Script is a user's payoff: one Go file, which is compiled like a built-in
// product and never run as a program. docs/scripts.md gives the format.
// A Script comes from [ParseScript], and is safe for concurrent use.
type Script struct {
	name string
	file *script.File
	declaration
}

var payoffPackage = sync.OnceValue(func() *types.Package {
	return script.Library(reflect.TypeFor[payoff.Point](), reflect.TypeFor[payoff.Leg]())
})

// ParseScript reads and checks a script. Errors begin with the name, a line and a column.
func ParseScript(name string, source []byte) (*Script, error) {
	name = cmp.Or(name, "script")
	file, err := script.Parse(name, source, payoffPackage())
	if err != nil {
		return nil, err
	}
	d, err := readDeclaration(file)
	if err != nil {
		return nil, err
	}
	return &Script{name, file, d}, nil
}

// Info describes the script by its comments and tags. Its Example is empty.
func (s *Script) Info() ProductInfo {
	info := ProductInfo{Name: s.name, Summary: s.summary}
	for _, term := range s.terms {
		info.Terms = append(info.Terms, term.Term)
	}
	return info
}

// Product returns the script's payoff with these terms, validated and compiled.
// The mistakes that show only once loops are unrolled are found here.
func (s *Script) Product(maturity float64, given map[string]string) (Product, error) {
	if s == nil || s.file == nil {
		return nil, errors.New("the script is empty, must come from ParseScript")
	}
	if err := checkOption(market.Call, 0, maturity); err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	p := &scriptProduct{script: s, maturity: maturity, object: script.Object{File: s.file, Type: s.typ.Name()}}
	t := newTerms(s.Info().Terms, given)
	if t.err != nil && len(s.terms) == 0 {
		t.err = fmt.Errorf("unknown term %.40q: the script has no exported fields", slices.Min(slices.Collect(maps.Keys(given))))
	}
	if t.err != nil {
		return nil, fmt.Errorf("%v: %w", s.file.Fset.Position(s.typ.Pos()), t.err)
	}
	for _, term := range s.terms {
		if err := p.fill(term, t); err != nil {
			return nil, fmt.Errorf("%v: %w", s.file.Fset.Position(term.at), err)
		}
	}
	if s.maturity != nil {
		p.times = append(p.times, len(p.object.Values))
		p.set(s.maturity, maturity)
	}
	if err := p.try(); err != nil {
		return nil, err
	}
	return p, nil
}

type scriptProduct struct {
	script         *Script
	object         script.Object
	maturity       float64
	dates, strikes []float64
	numbers        []float64 // the terms that are single floats
	times          []int     // which of the object's values are years from today
}

func (p *scriptProduct) set(field []int, value any) {
	p.object.Fields, p.object.Values = append(p.object.Fields, field), append(p.object.Values, value)
}

func (p *scriptProduct) fill(term scriptTerm, t *terms) (err error) {
	value := term.read(t)
	if t.err != nil {
		return t.err
	}
	p.set(term.field, value)
	switch value := value.(type) {
	case float64:
		p.numbers = append(p.numbers, value)
		if term.Name == "strike" && value > 0 && value <= maxLevel {
			p.strikes = []float64{value}
		}
	case int:
		if term.dates {
			p.dates, err = namedSchedule(p.maturity, term.Name, value, 1, nil)
		}
	case []float64:
		if term.dates {
			p.times = append(p.times, len(p.object.Values)-1)
			p.dates, err = schedule(p.maturity, 0, value)
		}
	}
	return err
}

func (p *scriptProduct) contract() (contract, error) {
	return contract{
		name: p.script.name, maturity: p.maturity, dates: slices.Clone(p.dates), strikes: slices.Clone(p.strikes),
		continuous: p.script.methods.crosses, draws: p.script.draws, paysAtHit: p.script.methods.crossPays,
		signed: true, opaque: true, hunches: levels(p.numbers...), formula: p.formula(false), aged: p.aged,
	}, nil
}

func (p *scriptProduct) formula(trial bool) formula {
	user := &standIn{object: p.object}
	user.object.Trial = trial
	return &scripted{user, p.script.methods}
}

// aged returns the formula with its maturity and its list of dates so many years nearer.
func (p *scriptProduct) aged(years float64) formula {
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
	return older.formula(false)
}

// standIn is, to the compiler, the script's own struct. Go cannot call its methods.
type standIn struct {
	object script.Object
	formula
}

// try compiles the formula alone, under a script's limits.
func (p *scriptProduct) try() error {
	_, err := kernels.NewBatch(&trial{formula: p.formula(true), dates: len(p.dates)})
	if _, placed := errors.AsType[script.Mistake](err); err != nil && !placed {
		return p.script.file.Errorf(p.script.typ.Pos(), "%w", err)
	}
	return err
}

// read returns a term's value in the type of its field.
func (term scriptTerm) read(t *terms) any {
	name := term.Name
	check := func(x float64) float64 {
		switch {
		case math.IsNaN(x) || math.IsInf(x, 0):
			t.fail("%s is %v, must be finite", name, x)
		case x < term.least:
			t.fail("%s is %v, must be at least %v", name, x, term.least)
		case x > term.most:
			t.fail("%s is %v, must be at most %v", name, x, term.most)
		}
		return x
	}
	switch term.kind {
	case reflect.Float64:
		return check(t.number(name))
	case reflect.Int:
		x := check(t.number(name))
		if x != math.Floor(x) || math.Abs(x) > maxScriptInt {
			t.fail("%s is %v, must be a whole number in [-%d, %[3]d]", name, x, maxScriptInt)
		}
		return int(x)
	case reflect.Bool:
		return t.choice(name, "false", "true") == 1
	case reflect.String:
		return term.readString(t)
	}
	if _, given := t.values[name]; !given {
		t.fail("no value for the term %s", name)
	}
	list := t.numbers(name)
	if len(list) > script.MaxElements {
		t.fail("%s lists %d numbers, must be at most %d", name, len(list), script.MaxElements)
	}
	for _, x := range list {
		check(x)
	}
	return list
}

// maxScriptInt is the largest int that single precision holds exactly.
const maxScriptInt = 1 << 24

// readString takes "none" as a word like any other.
func (term scriptTerm) readString(t *terms) string {
	text, given := t.values[term.Name]
	if text = strings.TrimSpace(text); !given {
		t.fail("no value for the term %s", term.Name)
	}
	if term.choices == nil {
		return text
	}
	i := slices.IndexFunc(term.choices, func(choice string) bool { return strings.EqualFold(choice, text) })
	if i < 0 {
		t.fail("%s is %.40q, must be one of %s", term.Name, text, strings.Join(term.choices, ", "))
		return ""
	}
	return term.choices[i]
}
