// Package progress lets the command ask pricer.MonteCarlo.PriceAll for finer progress than the whole products that users are promised.
package progress

import "context"

type key struct{}

// InUnits returns a context under which each product counts as so many units of work.
func InUnits(ctx context.Context, units int64) context.Context {
	return context.WithValue(ctx, key{}, units)
}

// Units returns how many units of work one product is.
func Units(ctx context.Context) int64 {
	units, _ := ctx.Value(key{}).(int64)
	return max(units, 1)
}
