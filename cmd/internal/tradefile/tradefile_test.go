package tradefile

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestScalarsStayAsWritten(t *testing.T) {
	const text = "date: 2002-07-05\r\nseed: 010\r\nterms:\r\n  on: [1e6, no]\r\n"
	scalar := func(text string) Value { return Value{Shape: Scalar, Text: text} }
	list := Value{Shape: Sequence, Items: []Value{scalar("1e6"), scalar("no")}}
	want := []Entry{{"date", 1, scalar("2002-07-05")}, {"seed", 2, scalar("010")}, {"terms", 3, Value{Shape: Mapping, Entries: []Entry{{"on", 4, list}}}}}
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{text, "\ufeff" + text, strings.ReplaceAll(text, "\n", ""), utf16} {
		if got, err := parse([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v, %v", text, got, err)
		}
	}
}

// aliasBomb would expand to 10^30 values.
func aliasBomb() string {
	text := "a0: &a0 x\n"
	for i := range 30 {
		text += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}
	return text
}

func TestAMistakeHasItsLine(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"# nothing\n", "is empty"},
		{"- a\n", "line 1: the file must hold keys"},
		{"a: 1\n---\nb: 2\n", "line 3: a second document"},
		{"a: 1\nb: 2\na: 3\n", `line 3: "a" is given twice, first on line 1`},
		{"a: b: c\n", "line 1: not valid"},
		{"a:\n  b: 1\n\tc: 2\nd: 1\n", "line 3: a tab indents"},
		{"a: 1\nb:\n    c: 1\n    d: 1\n  e: 1\nf: 1\n", "line 5: not valid"},
		{"a: 1\nb 2\nc: 3\n", "line 2: not valid"},
		{"a: 1\nb: [1, 2\n", "line 2: not valid"},
		{"a: 1\nb: \"x\nc: 1\n", "line 2: not valid"},
		{"{\n\"a\": 1,\n\"b\": [2]\n\"c\": 3,\n\"d\": 4\n}\n", "line 4: not valid"},
		{"a: 1\nb: *c\nd: 1\n", "line 2: not valid YAML or JSON: unknown anchor"},
		{"a: 1\nb: \xff\nd: 1\n", "line 2: not valid"},
		{"a: !include b\n", `line 1: the tag "!include"`},
		{"a: &a {b: 1}\n<<: *a\n", "line 2: the merge key"},
		{"[a]: 1\n", "line 1: a key must be a name"},
		{"a: &a [*a]\n", "line 1: lists and mappings are nested"},
		{"a: " + strings.Repeat("[", 100_000), "line 1: lists and mappings are nested"},
		{aliasBomb(), "the file holds too much"},
		{"a: &a " + strings.Repeat("x", 100_000) + "\nb: [" + strings.Repeat("*a,", 100) + "]", "line 2: the file holds too much"},
		{strings.Repeat("#", MaxBytes+1), "is larger than 256 KiB"},
	} {
		if _, err := parse([]byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: %v, want %q", c.text, err, c.want)
		}
	}
}
