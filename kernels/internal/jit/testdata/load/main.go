// Load is the smallest program that links jit.Load.
package main

import (
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/jit"
)

func main() {
	var layout block.Layout
	if _, err := jit.Load([]byte{0}, layout, nil); err != nil {
		panic(err)
	}
}
