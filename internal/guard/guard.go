// Package guard holds the errors for arguments that every public package refuses alike.
package guard

import (
	"context"
	"errors"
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
