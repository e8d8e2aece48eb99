package reference

import _ "embed"

//go:embed rough.csv
var rough string

// Rough returns European options under rough Bergomi. Their prices are the limits, for small
// steps, of simulations with the exact covariance, and their tolerances cover that noise.
func Rough() []Row { return parse(rough) }
