// Package request holds what all requests share: their keys, the syntax of the
// keys' values, and the error that says which key is wrong.
//
// A key is declared once, beside the variable that it sets. The command makes a
// flag of it, and a trade file names it, so both take the same values.
package request

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Kind says what a key's value is. It is also the value's name on a help page.
type Kind string

// The kinds.
const (
	Bool   Kind = "bool"
	Number Kind = "X"
	Whole  Kind = "N"
	Name   Kind = "NAME"
	Date   Kind = "DATE"
	Time   Kind = "TIME"
	URL    Kind = "URL"
	File   Kind = "FILE"
	List   Kind = "LIST"
	Matrix Kind = "X|MATRIX"

	// The items of these two are times with their values.
	Curve      Kind = "X|CURVE"
	ListOrFile Kind = "LIST|FILE"

	NumberOrPercent Kind = "X|X%"
)

// Key is one input of a request. A key that is not given leaves its variable alone.
type Key struct {
	Name          string
	Kind          Kind
	Default, Help string
	Offers        func() []string // values, items or names of pairs to complete; may be nil
	FileOnly      bool            // whether a trade file may give it, but no flag

	// Parse checks a value and stores it. Its errors begin with "must" if they are about the whole value.
	Parse func(text string) error

	parsePair func(name string, values []string) error // for a list of name=value pairs
	given     bool
	text      string
	history   []func(*Key) error // what it was given, for [Key.CopyTo]
}

// Set gives the key a value, as it is written on a command line.
func (k *Key) Set(text string) error {
	if k.given && (k.Kind == List || k.Kind == ListOrFile) {
		k.text += "," + text
	} else {
		k.text = text
	}
	k.given, k.history = true, append(k.history, func(other *Key) error { return other.Set(text) })
	switch err := k.Parse(text); {
	case err == nil:
		return nil
	case errors.As(err, new(*Failure)):
		return err
	case strings.HasPrefix(err.Error(), "must "):
		return Errorf(k.Name, "--%s is %.60q, %w", k.Name, text, err)
	default:
		return Errorf(k.Name, "--%s: %w", k.Name, err)
	}
}

// TakesPairs reports whether the value is a list of name=value pairs.
func (k *Key) TakesPairs() bool { return k.parsePair != nil }

// SetPair adds to a key that takes pairs. Several values are the parts of one, such as a trigger for each date.
func (k *Key) SetPair(name string, values ...string) error {
	k.given, k.history = true, append(k.history, func(other *Key) error { return other.SetPair(name, values...) })
	if err := k.parsePair(name, values); err != nil {
		return &Error{Key: k.Name, Item: pairName(name), Err: fmt.Errorf("--%s: %w", k.Name, err)}
	}
	return nil
}

// CopyTo gives another key all that this one was given.
func (k *Key) CopyTo(other *Key) error {
	for _, set := range k.history {
		if err := set(other); err != nil {
			return err
		}
	}
	return nil
}

// Keys are the keys of a request, in the order of its help page.
type Keys struct {
	Files Files // to be set before any key is

	all []*Key
}

// Add declares a key.
func (ks *Keys) Add(k Key) { ks.all = append(ks.all, &k) }

// All returns the keys in their order.
func (ks *Keys) All() []*Key { return ks.all }

// Names returns the keys' names in their order.
func (ks *Keys) Names() []string {
	names := make([]string, len(ks.all))
	for i, k := range ks.all {
		names[i] = k.Name
	}
	return names
}

// Lookup returns nil if there is no such key.
func (ks *Keys) Lookup(name string) *Key {
	for _, k := range ks.all {
		if k.Name == name {
			return k
		}
	}
	return nil
}

// Has reports whether a key was given.
func (ks *Keys) Has(name string) bool { return cmp.Or(ks.Lookup(name), &Key{}).given }

// Given returns those of the names whose keys were given.
func (ks *Keys) Given(names ...string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !ks.Has(name) })
}

// Texts returns what [Key.Set] was given for those of the named keys that have a value.
func (ks *Keys) Texts(names ...string) map[string]string {
	texts := map[string]string{}
	for _, name := range ks.Given(names...) {
		texts[name] = ks.Lookup(name).text
	}
	return texts
}

// DeclaredBy returns the names of the keys that declare adds.
func (ks *Keys) DeclaredBy(declare func()) []string {
	before := len(ks.all)
	declare()
	return ks.Names()[before:]
}

// FileOnly marks the keys that declare adds as having no flags.
func (ks *Keys) FileOnly(declare func()) {
	for _, name := range ks.DeclaredBy(declare) {
		ks.Lookup(name).FileOnly = true
	}
}

// After puts the keys that declare adds behind the named one.
func (ks *Keys) After(name string, declare func()) {
	at := slices.Index(ks.Names(), name) + 1
	rest := slices.Clone(ks.all[at:])
	ks.all = ks.all[:at]
	declare()
	ks.all = append(ks.all, rest...)
}
