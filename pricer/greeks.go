package pricer

// Estimate is a number and its standard error, which is 0 for a deterministic method.
type Estimate struct {
	Value  float64
	StdErr float64
}

// Greeks are the derivatives of a price, each for a whole unit of its input, with all other inputs held.
type Greeks struct {
	Delta Estimate // by the spot
	Gamma Estimate // twice by the spot
	Theta Estimate // by the years that pass, as all of the product's dates come nearer
	Rate  Estimate // by a parallel shift of the interest rate

	// Parameters holds the derivative by each of the model's, under the names of sim.Parameters.
	Parameters map[string]Estimate

	// A basket has these two. With several assets they take the place of Delta, Gamma and Parameters.
	Assets      []AssetGreeks
	Correlation [][]Estimate // by each, as both of its entries change; the diagonal is zero
}

// AssetGreeks are the derivatives by one asset of a basket. The index's initial levels stay.
type AssetGreeks struct {
	Name         string
	Delta, Gamma Estimate
	Parameters   map[string]Estimate
}
