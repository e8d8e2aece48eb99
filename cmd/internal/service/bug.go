package service

import (
	"fmt"
	"runtime/debug"
)

// Bug is a panic that was caught, so that it ends one request and not the process.
type Bug struct {
	Value any
	Stack []byte
}

func (b *Bug) Error() string { return fmt.Sprintf("a bug in mcbench: %v\n%s", b.Value, b.Stack) }

// Guard runs work, and returns its panic as a [Bug].
func Guard(work func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = &Bug{value, debug.Stack()}
		}
	}()
	return work()
}

// guarded is [Guard] for work that gets its own goroutine.
func guarded(work func() error) func() error { return func() error { return Guard(work) } }
