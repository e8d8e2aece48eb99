package main

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
)

// The files under testdata/release were written by release 407bcfa, and must never be rewritten.
// They hold what users' programs and stored files rely on.
const release = "testdata/release/"

func TestTheReleasesFlagsRemain(t *testing.T) {
	for line := range strings.Lines(readFile(t, release+"flags.txt")) {
		command, flags, _ := strings.Cut(line, ":")
		_, help, _ := call(t, "", command+" --help")
		for flag := range strings.FieldsSeq(flags) {
			if !regexp.MustCompile(`(?m)^\s+(-\w, )?` + flag + `[\s\[]`).MatchString(help) {
				t.Errorf("%s has lost %s", command, flag)
			}
		}
	}
}

// addFields notes the path and the type of every value in a JSON document.
func addFields(found map[string]bool, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for name, inner := range value {
			addFields(found, path+"."+name, inner)
		}
	case []any:
		for _, inner := range value {
			addFields(found, path+"[]", inner)
		}
	default:
		found[fmt.Sprintf("%s:%T", path[1:], value)] = true
	}
}

func TestTheReleasesJSONFieldsRemain(t *testing.T) {
	type row struct {
		Call   string
		Fields []string
	}
	for _, r := range decodeLines[row](t, readFile(t, release+"fields.jsonl")) {
		status, stdout, stderr := call(t, "", r.Call+" --json")
		found := map[string]bool{}
		for _, object := range decodeLines[any](t, stdout) {
			addFields(found, "", object)
		}
		for _, field := range r.Fields {
			if !found[field] {
				t.Errorf("%s has lost %s (status %d, %s)", r.Call, field, status, stderr)
			}
		}
	}
}

func TestTheReleasesFitsAndScriptsKeepTheirPrices(t *testing.T) {
	type row struct {
		Call  string
		Price float64
	}
	for _, r := range decodeLines[row](t, readFile(t, release+"prices.jsonl")) {
		status, stdout, stderr := call(t, "", r.Call+" --json")
		if got := decodeLines[row](t, stdout); status != 0 || !(math.Abs(got[0].Price/r.Price-1) < 1e-9) {
			t.Errorf("%s gives %s%s, want the price %v", r.Call, stdout, stderr, r.Price)
		}
	}
}
