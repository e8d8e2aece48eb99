package service

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/pathwise/pathwise/cmd/internal/request"
)

// MissingError names a key that a request needs and was not given.
type MissingError string

func (e MissingError) Error() string { return "--" + string(e) + " is required" }

func missing(key string) error { return request.Wrong(key, MissingError(key)) }

// NoModelError lists the keys that could have given a request its model.
type NoModelError string

func (e NoModelError) Error() string { return "one of " + string(e) + " is required" }

// AssetError is an error about one of several assets.
type AssetError struct {
	Name string
	Err  error
}

func (e *AssetError) Error() string { return fmt.Sprintf("asset %.40s: %v", e.Name, e.Err) }

func (e *AssetError) Unwrap() error { return e.Err }

// subject returns the first of the names that an error of the library is about, or "".
// Such an error reads "owner: name is value, must be rule", and a rule may list other names.
func subject(err error, owner string, names []string) string {
	message := strings.TrimPrefix(err.Error(), owner+": ")
	message, _, _ = strings.Cut(message, ", must")
	message, _, _ = strings.Cut(message, ";")
	for word := range strings.FieldsFuncSeq(message, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`":,=[`, r) }) {
		if word = strings.TrimPrefix(word, "--"); slices.Contains(names, word) {
			return word
		}
	}
	return ""
}

// blameKey lays an error of the library, if there is one, on the key that it is about, or else on the first.
func blameKey(err error, keys ...string) error {
	if err == nil {
		return nil
	}
	if key := subject(err, "", keys); key != "" {
		return request.Wrong(key, err)
	}
	return request.Wrong(keys[0], err)
}

// blamePair lays an error of the library, if there is one, on a key and on the pair of it that it is about.
func blamePair[V any](err error, key, owner string, pairs map[string]V) error {
	if err == nil {
		return nil
	}
	return request.WrongItem(key, subject(err, owner, slices.Collect(maps.Keys(pairs))), err)
}

// unknownName returns the first name that is not known, if there is one.
func unknownName[V any](pairs map[string]V, known []string) (name string, found bool) {
	for _, name := range slices.Sorted(maps.Keys(pairs)) {
		if !slices.Contains(known, name) {
			return name, true
		}
	}
	return "", false
}
