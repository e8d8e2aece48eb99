// Package gradient carries the gradient of a simulated price from package pricer to the
// packages that turn it into vegas by quote, without adding to the API of package pricer.
package gradient

// Want says which of one asset's unknowns the gradient covers.
type Want struct {
	Parameters bool // those of sim.Values
	Nodes      bool // those of its model's surface, if it has one
}

// Ask returns a pricer.MonteCarlo whose results also hold a gradient, for each asset in its order. Unless it has Greeks set,
// the results' Greeks hold only the deltas, the parameters that are wanted and the sensitivities to the curves. Package pricer sets it.
var Ask func(monteCarlo any, assets []Want) any

// Of returns the gradient in a pricer.Result, or nil if none was asked for. Package pricer sets it.
var Of func(result any) *Batches

// Batches holds a price and its derivatives once for each of some independent batches of paths, as a rule 16 and at least 2.
// The plain mean over the batches is the estimate, and their scatter gives the standard error of any linear map of it.
// Two simulations with the same seed, sampler and number of paths have the same paths in each batch.
type Batches struct {
	Price  []float64
	Assets []Asset
}

// Asset holds the derivatives by one asset's unknowns. The first index is the batch. What was not wanted is nil.
type Asset struct {
	Delta      []float64
	Parameters [][]float64 // in the order of sim.Values
	Nodes      [][]float64

	// ParametersBy and NodesBy name the method, as pricer.Differentiation does. It is "bump" if any derivative came from bumps.
	ParametersBy, NodesBy string
}
