// Package words puts counts, names and users' text into messages and tables.
package words

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Grouped shows a count with commas between thousands.
func Grouped(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", Grouped(n/1000), n%1000)
}

// Significant shows x to at least so many digits, with an exponent only if it is tiny or huge.
func Significant(x float64, digits int) string {
	if x == 0 {
		return "0"
	}
	if e := Exponent(x); e >= -4 && e < 10 {
		return strconv.FormatFloat(x, 'f', max(digits-1-e, 0), 64)
	}
	return strconv.FormatFloat(x, 'e', digits-1, 64)
}

// Exponent returns the power of ten of x's first digit.
func Exponent(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }

// Counted returns "1 step" or "2,048 steps".
func Counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Grouped(int64(n)) + " " + noun
}

// Join lists names between commas.
func Join[S ~string](names []S) string { return strings.Join(Texts(names), ", ") }

// Texts returns names as plain strings.
func Texts[S ~string](names []S) []string {
	plain := make([]string, len(names))
	for i, name := range names {
		plain[i] = string(name)
	}
	return plain
}

// Printable makes one line of text that may come from a user's file, without
// what would steer a terminal or reorder the line.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, text)
}

// WithoutPath returns the cause of a file's error, for a message that names the file itself.
func WithoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
