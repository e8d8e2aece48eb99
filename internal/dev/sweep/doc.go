// Package sweep holds a test that prices seeded random trades with every
// estimator, and compares the results with each other and with exact prices.
// docs/accuracy.md describes it. A long run is
//
//	go test ./internal/dev/sweep -v -timeout 0 -cases 20000
//
// and -first N -cases 1 repeats case N alone. -only NAME keeps those of the
// drawn cases that have one model or product.
package sweep
