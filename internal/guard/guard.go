// Package guard holds the errors for arguments that every public package refuses alike.
package guard

import (
	"context"
	"errors"
	"fmt"
)

// ErrNilContext is returned where a nil context would otherwise panic.
var ErrNilContext = errors.New("the context is nil; pass context.Background() if there is no other")

// Context refuses a nil context.
func Context(ctx context.Context) error {
	if ctx == nil {
		return ErrNilContext
	}
	return nil
}

// Range refuses a value outside [lo, hi], and a NaN.
func Range[T int | float64](name string, x, lo, hi T) error {
	if x >= lo && x <= hi {
		return nil
	}
	return fmt.Errorf("%s is %v, must be in [%v, %v]", name, x, lo, hi)
}
