package sums

// AddIntegers adds more to total, element by element, and returns it. Either may be empty.
func AddIntegers(total, more []int64) []int64 {
	if len(total) == 0 {
		return append(total, more...)
	}
	for i, x := range more[:min(len(total), len(more))] {
		total[i] += x
	}
	return total
}

// Integers returns the length of a *kernels.Batch's Moments.Sums, and in rising order the chunks that must have them.
// It returns nothing for a batch that has none or is not valid. Package kernels sets it, for the devices.
var Integers func(batch any) (length int, chunks []int64)
