package main

import (
	"fmt"
	"math"
	"strconv"
)

// priceDigits is how many significant digits a table shows at most. JSON has them all.
const priceDigits = 10

// formatPrice shows a price as far as the second digit of its standard error.
func formatPrice(price, stdErr float64) string {
	if price == 0 || stdErr == 0 {
		return strconv.FormatFloat(price, 'g', priceDigits, 64)
	}
	return significant(price, min(max(exponent(price)-exponent(stdErr)+2, 2), priceDigits))
}

func formatStdErr(stdErr float64) string { return significant(stdErr, 2) }

// significant shows x to at least so many digits, with an exponent only if it is tiny or huge.
func significant(x float64, digits int) string {
	if x == 0 {
		return "0"
	}
	if e := exponent(x); e >= -4 && e < priceDigits {
		return strconv.FormatFloat(x, 'f', max(digits-1-e, 0), 64)
	}
	return strconv.FormatFloat(x, 'e', digits-1, 64)
}

func exponent(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }

func formatSeconds(seconds float64) string {
	if seconds < 1 {
		return significant(seconds*1000, 3) + " ms"
	}
	return significant(seconds, 3) + " s"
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
