package request

import (
	"fmt"
	"testing"
)

func TestAFileIsParsedOnceUntilItChangesOrIsForgotten(t *testing.T) {
	memo, parses := &Memo{}, 0
	parse := func(text string, want int) {
		t.Helper()
		got, err := Parsed(Files{map[string][]byte{"a": []byte(text)}, memo}, "a", func(data []byte) (string, error) { parses++; return string(data), nil })
		if got != text || err != nil || parses != want {
			t.Fatalf("%q gives %q and the error %v after %d parses, want %d", text, got, err, parses, want)
		}
	}
	parse("old", 1)
	parse("used", 2)
	parse("old", 2)
	for i := range memoFiles {
		parse(fmt.Sprint(i), 3+i)
		parse("used", 3+i)
	}
	parse("old", 3+memoFiles)
}
