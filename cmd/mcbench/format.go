package main

import (
	"fmt"
	"strconv"

	"github.com/pathwise/pathwise/cmd/internal/words"
)

// priceDigits is how many significant digits a table shows at most. JSON has them all.
const priceDigits = 10

// formatPrice shows a price as far as the second digit of its standard error.
func formatPrice(price, stdErr float64) string {
	if price == 0 || stdErr == 0 {
		return strconv.FormatFloat(price, 'g', priceDigits, 64)
	}
	return words.Significant(price, min(max(words.Exponent(price)-words.Exponent(stdErr)+2, 2), priceDigits))
}

func formatStdErr(stdErr float64) string { return words.Significant(stdErr, 2) }

func formatSeconds(seconds float64) string {
	if seconds < 1 {
		return words.Significant(seconds*1000, 3) + " ms"
	}
	return words.Significant(seconds, 3) + " s"
}

func formatRange(lo, hi float64) string { return fmt.Sprintf("[%v, %v]", lo, hi) }

// deviceWidth returns the width of a column for the names of these devices.
func deviceWidth(names []string) int {
	width := len("cpu:avx512")
	for _, name := range names {
		width = max(width, len(name))
	}
	return width
}
