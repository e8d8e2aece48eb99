// Package guard holds the errors for arguments that every public package refuses alike.
package guard

import "errors"

// ErrNilContext is returned where a nil context would otherwise panic.
var ErrNilContext = errors.New("the context is nil; pass context.Background() if there is no other")
