package request

import (
	"strings"
	"testing"
)

func TestParseTolerance(t *testing.T) {
	for text, want := range map[string]Tolerance{
		"0.01": {Absolute: 0.01}, "250": {Absolute: 250}, "0.1%": {Relative: 0.001}, "7 %": {Relative: 0.07}, "5e1%": {Relative: 0.5},
	} {
		if got, err := ParseTolerance(text); got != want || err != nil {
			t.Errorf("%q: got %+v, %v, want %+v", text, got, err, want)
		}
	}
	for rule, texts := range map[string][]string{
		"must be positive":        {"0", "-0.1"},
		"above 0% and below 100%": {"0%", "-1%", "100%", "1e3%", "5e-324%"},
		"such as 0.1%":            {"", "%", "1%%", "%1", "nan%", "inf", "0,1%", "1bp"},
	} {
		for _, text := range texts {
			if _, err := ParseTolerance(text); err == nil || !strings.Contains(err.Error(), rule) {
				t.Errorf("%q: the error is %v, want %q", text, err, rule)
			}
		}
	}
	if got := (Tolerance{Relative: 0.07}).String(); got != "7%" {
		t.Errorf("a share of 0.07 is written as %s", got)
	}
}

func FuzzParseTolerance(f *testing.F) {
	f.Add("0.1%")
	f.Add("1e-3")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseTolerance(text)
		if err == nil && ((got.Absolute > 0) == (got.Relative > 0) || got.Relative >= 1) {
			t.Errorf("%q gives %+v", text, got)
		}
	})
}
