package gradient

// Exact writes the derivatives of an exact price under a sim.LocalVol by the nodes of its surface.
// It takes a market.Market, the model and a pricer.Product. Package pricer sets it.
var Exact func(market, model, product any, byNodes []float64) error
