package script

import (
	"go/token"
	"go/types"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/pricer/internal/terms"
)

// termField is an exported field of a payoff.
type termField struct {
	terms.Term
	at          token.Pos
	field       []int
	kind        reflect.Kind
	role        string // if it counts or lists dates: what they are for
	least, most float64
	choices     []string
}

// The roles of a term with dates.
const (
	observing = "dates"
	holder    = "holder"
	issuer    = "issuer"
)

func (term termField) isRight() bool { return term.role == holder || term.role == issuer }

// readTerms lists the exported fields of a struct, and of the script's structs that it embeds.
func (r *declarationReader) readTerms(s *types.Struct, path []int) (err error) {
	for i := 0; i < s.NumFields() && err == nil; i++ {
		field, path := s.Field(i), append(slices.Clip(path), i)
		inner, isStruct := field.Type().Underlying().(*types.Struct)
		switch kind := termKind(field.Type()); {
		case field.Embedded() && isStruct:
			if inner.NumFields() > 0 && inner.Field(0).Pkg() == r.Package {
				err = r.readTerms(inner, path)
			}
		case !field.Exported():
			if s.Tag(i) != "" {
				err = r.Errorf(field.Pos(), "%s has a tag but is not a term; a term's name must begin with a capital", field.Name())
			}
		case field.Name() == "Maturity":
			if kind != reflect.Float64 || s.Tag(i) != "" || r.maturity != nil {
				err = r.Errorf(field.Pos(), "Maturity is given the trade's maturity, and must be one float64 without a tag")
			}
			r.maturity = path
		case kind == reflect.Invalid:
			err = r.Errorf(field.Pos(), "the term %s is a %s, must be a float64, int, bool, string or []float64; state has a lower-case name", field.Name(), r.TypeName(field.Type()))
		default:
			err = r.addTerm(termField{
				Term: terms.Term{Name: strings.ToLower(field.Name()), Meaning: r.comments[field.Pos()]},
				at:   field.Pos(), field: path, kind: kind, least: math.Inf(-1), most: math.Inf(1),
			}, s.Tag(i))
		}
	}
	return err
}

func termKind(t types.Type) reflect.Kind {
	switch t := t.Underlying().(type) {
	case *types.Basic:
		return map[types.BasicKind]reflect.Kind{
			types.Float64: reflect.Float64, types.Int: reflect.Int, types.Bool: reflect.Bool, types.String: reflect.String,
		}[t.Kind()]
	case *types.Slice:
		if types.Identical(t.Elem(), types.Typ[types.Float64]) {
			return reflect.Slice
		}
	}
	return reflect.Invalid
}

var tagPair = lazy.Regexp(`^\s*(\w+):"([^"\\]*)"\s*`)

func (r *declarationReader) addTerm(term termField, tag string) error {
	for tag != "" {
		pair := tagPair().FindStringSubmatch(tag)
		if pair == nil {
			return r.Errorf(term.at, `the tag of %s has %.40q, must be key:"value" pairs`, term.Name, tag)
		}
		tag = tag[len(pair[0]):]
		if rule := term.apply(pair[1], strings.TrimSpace(pair[2]), r.Version); rule != "" {
			return r.Errorf(term.at, "the tag of %s has %.40s:%.40q, %s", term.Name, pair[1], pair[2], rule)
		}
	}
	if term.Default != "" {
		t := terms.NewReader([]terms.Term{term.Term}, nil)
		if term.read(t); t.Err != nil && (term.role == "" || !t.IsTimes(term.Name)) {
			return r.Errorf(term.at, "the default: %w", t.Err)
		}
	}
	for _, other := range r.terms {
		if other.Name == term.Name {
			return r.Errorf(term.at, "two fields give the term %s, must be one", term.Name)
		}
		if r.Version == 1 && other.role != "" && term.role != "" {
			return r.Errorf(term.at, "%s and %s both give the dates, must be one; version 2 of the format takes several", other.Name, term.Name)
		}
		if other.isRight() && term.isRight() {
			return r.Errorf(term.at, "%s and %s both give the dates of a right, must be one", other.Name, term.Name)
		}
	}
	r.terms = append(r.terms, term)
	return nil
}

// apply notes one pair of a tag, or returns the rule that it breaks.
func (term *termField) apply(key, value string, version int) (rule string) {
	switch key {
	case "default":
		if term.Default = value; value == "" {
			return "must have a value; that of an empty list is " + terms.None
		}
	case "min", "max":
		x, err := strconv.ParseFloat(value, 64)
		if err != nil || math.IsNaN(x) || term.kind == reflect.Bool || term.kind == reflect.String {
			return "must be a number, on a term that is a number or a list"
		}
		if key == "min" {
			term.least = x
		} else {
			term.most = x
		}
	case "oneof":
		if term.choices = strings.Fields(strings.ReplaceAll(value, ",", " ")); term.kind != reflect.String || len(term.choices) == 0 {
			return "must list words, on a term that is a string"
		}
	case "role":
		term.role = value
		if known := value == observing || version > 1 && term.isRight(); !known || term.kind != reflect.Int && term.kind != reflect.Slice {
			return `must be role:"dates", on an int or a []float64; version 2 of the format also has "holder" and "issuer"`
		}
	default:
		return "must have the key default, min, max, oneof or role"
	}
	return ""
}

func (r *declarationReader) checkDates() error {
	switch i := slices.IndexFunc(r.terms, func(t termField) bool { return t.role == observing }); {
	case i < 0 && r.methods.observes:
		return r.Errorf(r.method(r.typ, "Observe").Pos(), `Observe has no dates: an int or []float64 term must have the tag role:"dates"`)
	case i >= 0 && !r.methods.observes:
		return r.Errorf(r.terms[i].at, "%s gives dates, but %s has no method Observe", r.terms[i].Name, r.typ.Name())
	}
	return nil
}
