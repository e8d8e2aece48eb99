// Package sweep holds a test that prices seeded random trades with every
// estimator, and compares the results with each other and with exact prices.
// docs/accuracy.md describes it. A long run is
//
//	go test ./internal/dev/sweep -v -timeout 0 -cases 20000
//
// and -settings N adds so many cases with dividends or on a basket. -first N with
// -cases 1 or -settings 1 repeats case N. -only NAME keeps those of the drawn
// cases that have one model, product or setting.
package sweep
