// Package lazy puts off work that would otherwise slow the start of every process.
package lazy

import (
	"regexp"
	"sync"
)

// Regexp returns a function that gives a regular expression, which it compiles when it is first called.
func Regexp(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
