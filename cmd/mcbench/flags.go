package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagSet declares the flags of a command. Each is checked as it is parsed, and
// one that is not given leaves its variable alone, so that zero or nil says so.
type flagSet struct{ cmd *cobra.Command }

// setter is a pflag.Value. Its errors begin with "must" if they are about the whole value.
type setter struct {
	kind, initial string
	set           func(string) error
}

func (s setter) Type() string          { return s.kind }
func (s setter) String() string        { return s.initial }
func (s setter) Set(text string) error { return s.set(text) }

// add declares a flag for which the shell offers the given values, and no files.
func (f flagSet) add(name string, value setter, help string, offers ...string) {
	f.cmd.Flags().Var(value, name, help)
	f.complete(name, cobra.FixedCompletions(offers, cobra.ShellCompDirectiveNoFileComp))
}

func (f flagSet) complete(name string, complete cobra.CompletionFunc) {
	if err := f.cmd.RegisterFlagCompletionFunc(name, complete); err != nil {
		panic(err) // the flag is declared wrongly, whatever the command line
	}
}

func (f flagSet) given(names ...string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !f.cmd.Flags().Changed(name) })
}

// declaredBy returns the names of the flags that declare adds.
func (f flagSet) declaredBy(declare func()) []string {
	all := func() (names []string) {
		f.cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
		return names
	}
	before := all()
	declare()
	return slices.DeleteFunc(all(), func(name string) bool { return slices.Contains(before, name) })
}

// record returns a map that, once the flags are parsed, has the text of those among them that were given.
func (f flagSet) record(names ...string) map[string]string {
	texts := map[string]string{}
	for _, name := range names {
		flag := f.cmd.Flags().Lookup(name)
		flag.Value = recorder{flag.Value, name, texts}
	}
	return texts
}

type recorder struct {
	pflag.Value
	name  string
	texts map[string]string
}

func (r recorder) Set(text string) error {
	if earlier, ok := r.texts[r.name]; ok && r.Type() == "LIST" {
		r.texts[r.name] = earlier + "," + text
	} else {
		r.texts[r.name] = text
	}
	return r.Value.Set(text)
}

var errEmpty = errors.New("must not be empty")

func nonEmpty(set func(string) error) func(string) error {
	return func(text string) error {
		if strings.TrimSpace(text) == "" {
			return errEmpty
		}
		return set(text)
	}
}

func textSetter(kind string, p *string) setter {
	return setter{kind, *p, nonEmpty(func(text string) error { *p = text; return nil })}
}

func (f flagSet) file(p *string, name, help string) {
	f.cmd.Flags().Var(textSetter("FILE", p), name, help)
}

func (f flagSet) number(p **float64, name, help string) {
	f.add(name, setter{kind: "X", set: func(text string) error {
		x, err := parseNumber(text)
		*p = &x
		return err
	}}, help)
}

func wholeFlag[N int | int64 | uint64](f flagSet, p *N, name string, lo, hi N, help string) {
	f.add(name, setter{"N", fmt.Sprint(*p), func(text string) error {
		n, err := parseWhole(text, uint64(lo), uint64(hi))
		*p = N(n)
		return err
	}}, help)
}

func choiceFlag[S ~string](f flagSet, p *S, name string, choices []S, help string) {
	f.add(name, setter{"NAME", string(*p), func(text string) (err error) {
		*p, err = choose(text, choices)
		return err
	}}, help+": "+join(choices), texts(choices)...)
}

// choose finds text among the choices, in any letter case.
func choose[S ~string](text string, choices []S) (S, error) {
	if choice := S(strings.ToLower(strings.TrimSpace(text))); slices.Contains(choices, choice) {
		return choice, nil
	}
	return "", fmt.Errorf("must be one of %s", join(choices))
}

// pairsFlag declares a list of name=value pairs. Given again, it adds to the list.
// The shell offers what names returns.
func pairsFlag[V any](f flagSet, p *map[string]V, name string, parse func(string) (V, error), names func() []string, help string) {
	f.cmd.Flags().Var(setter{kind: "LIST", set: func(text string) error {
		if *p == nil {
			*p = map[string]V{}
		}
		return parsePairs(*p, text, parse)
	}}, name, help)
	f.complete(name, completeList(names, "="))
}

// completeList completes the last item of a list with each name that it lacks.
func completeList(names func() []string, suffix string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) (offers []string, _ cobra.ShellCompDirective) {
		before := typed[:strings.LastIndexAny(typed, ",;")+1]
		for _, name := range names() {
			listed := func(item string) bool { return item == name || strings.HasPrefix(item, name+"=") }
			if !slices.ContainsFunc(splitList(before), listed) {
				offers = append(offers, before+name+suffix)
			}
		}
		return offers, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
	}
}
