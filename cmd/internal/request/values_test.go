package request

import (
	"maps"
	"math"
	"strings"
	"testing"
)

func TestParseWhole(t *testing.T) {
	for text, want := range map[string]uint64{
		"0": 0, "010": 10, "+7": 7, "1e6": 1e6, "2.5E3": 2500, "1_000_000": 1e6,
		"9007199254740993": 1<<53 + 1, "18446744073709551615": math.MaxUint64,
	} {
		if got, err := ParseWhole(text, 0, math.MaxUint64); got != want || err != nil {
			t.Errorf("%q: %d, %v, want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "-1", "1.5", "1,000", "_1", "1__0", "NaN", "Inf", "1e30", "1e999", "18446744073709551616", "ten"} {
		if got, err := ParseWhole(text, 0, math.MaxUint64); err == nil {
			t.Errorf("%q: %d, want an error", text, got)
		}
	}
}

// FuzzParsePairs checks that a list which is accepted loses no item, and reads the same when written again.
func FuzzParsePairs(f *testing.F) {
	for _, seed := range []string{"", "a=1,b=2", " A = 1 ;; b=x=y, ", "a=1,A=2", "=", "a=0,2", "\xff=\x00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		first, second := map[string]string{}, map[string]string{}
		if Verbatim.AddList(first, text) != nil {
			return
		}
		var items []string
		for name, value := range first {
			items = append(items, name+"="+value)
		}
		err := Verbatim.AddList(second, strings.Join(items, " ; "))
		if err != nil || !maps.Equal(first, second) || len(first) != len(SplitList(text)) {
			t.Errorf("%q gives %q, then %q and %v", text, first, second, err)
		}
	})
}
