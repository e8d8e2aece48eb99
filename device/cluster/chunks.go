package cluster

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/pathwise/pathwise/internal/sums"
	"github.com/pathwise/pathwise/kernels"
)

// chunkWriter returns a function that appends a task's chunks to its result. A worker's device may give an
// adjoint's sums with any chunks, but the result has them only with those that must, so its size is known.
func chunkWriter(result *[]byte, task *kernels.Batch) func(kernels.Moments) {
	_, carriers := sums.Integers(task)
	var held []int64
	var count int64
	return func(chunk kernels.Moments) {
		*result = appendFloats(appendFloats(*result, chunk.Mean), chunk.Squares)
		if held = sums.AddIntegers(held, chunk.Sums); len(carriers) > 0 && carriers[0] == count {
			for _, sum := range held {
				*result = binary.LittleEndian.AppendUint64(*result, uint64(sum))
			}
			held, carriers = held[:0], carriers[1:]
		}
		count++
	}
}

// readChunks passes on the chunks in a task's result, which has the right size.
func readChunks(result []byte, task *kernels.Batch, each func(kernels.Moments)) error {
	length, carriers := sums.Integers(task)
	chunk, held := kernels.Moments{Mean: make([]float64, task.Outputs()), Squares: make([]float64, task.Outputs())}, make([]int64, length)
	for first := int64(0); first < task.Lanes; first += kernels.ChunkLanes {
		chunk.Count, chunk.Sums = min(task.Lanes-first, kernels.ChunkLanes), nil
		result = readFloats(chunk.Squares, readFloats(chunk.Mean, result))
		if slices.ContainsFunc(chunk.Squares, func(x float64) bool { return x < 0 }) {
			return errors.New("a worker's answer is wrong: a sum of squares is below zero")
		}
		if len(carriers) > 0 && carriers[0] == first/kernels.ChunkLanes {
			for i := range held {
				held[i] = int64(binary.LittleEndian.Uint64(result[8*i:]))
			}
			chunk.Sums, result, carriers = held, result[8*length:], carriers[1:]
		}
		each(chunk)
	}
	return nil
}
