// Package jit puts generated code into executable memory and calls it.
package jit

import (
	"fmt"
	"runtime"
	"unsafe"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// Code is generated code, ready to run. Its memory is freed with it.
type Code struct {
	text   []byte
	layout block.Layout
	header *vector.Header
}

// Load maps text writable, fills it, and then makes it executable instead.
func Load(text []byte, layout block.Layout, header *vector.Header) (*Code, error) {
	mapped, err := mapExecutable(text)
	if err != nil {
		return nil, fmt.Errorf("the system refused executable memory: %w", err)
	}
	c := &Code{mapped, layout, header}
	runtime.AddCleanup(c, unmap, mapped)
	return c, nil
}

// Layout implements block.Code.
func (c *Code) Layout() block.Layout { return c.layout }

// Prepare implements block.Code.
func (c *Code) Prepare(f *block.Frame, pool []uint64) { c.header.Prepare(f, pool) }

// Run implements block.Code. The Go scheduler cannot preempt it.
func (c *Code) Run(f *block.Frame, words []uint64, lanes int) {
	unit := c.header.Lanes
	call(&c.text[0], &f.Words[0], unsafe.SliceData(words), len(words), (lanes+unit-1)/unit*unit)
	runtime.KeepAlive(c)
}
