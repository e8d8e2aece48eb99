// Package kernels compiles formulas written in plain Go into programs that run
// on many lanes at once, with the same bits on every device. It knows no
// finance: a lane may be a simulated path or a candidate of an optimiser.
//
// A kernel is a pointer to a struct with some of these methods:
//
//	Start(lane *Lane)              // runs first
//	Prepare(lane *Lane, row ...)   // runs for each Table.Prepare
//	Step(lane *Lane, row ...)      // runs for each Table.Step
//	Observe(lane *Lane, row ...)   // runs for each Table.Observe
//	Finish(lane *Lane)             // runs last
//
// Every lane begins with its own copy of the struct. The struct's floats are
// inputs, so new values need no new program; its ints, bools, strings, lengths
// and the types behind its interfaces are compiled in. Fields that the table's
// calls change are the lane's state. Tags mark fields of another sort:
//
//	Model  sim.Heston `kernel:"lane"`  // its floats come from Batch.Inputs
//	Times  []float64  `kernel:"shared"` // within such a field: these do not
//	Memory []float64  `kernel:"array"` // zeros at first; takes indices from the table
//	Copies []Path     `kernel:"alike"` // what they share with the first is computed once
//	Grid   []float64  `kernel:"table"` // bulk data for [Gather]; not even its length is compiled in
//
// The compiler reads the methods' source, which their package embeds and passes
// to [Register]. The subset of Go that it takes, and the accuracy of its
// mathematical functions, are in docs/formulas.md.
package kernels
