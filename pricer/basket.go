package pricer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/pricer/internal/correlation"
	"github.com/pathwise/pathwise/sim"
)

// Basket is up to 64 correlated assets, and the index of them that a product takes for its spot. See docs/baskets.md.
type Basket struct {
	Assets []Asset
	// Correlation is that of the spots' Brownian motions. One asset needs none. A matrix
	// that is slightly short of positive semidefinite is replaced by the nearest valid one, with a warning.
	Correlation [][]float64
	// Rate is that of the currency that pays. Nil takes the rate of the first asset that is no quanto.
	Rate *market.Curve

	On      Index     // one asset needs none
	Weights []float64 // of Sum, Average or Geometric; nil is 1 each in a sum, and otherwise 1/n
	Initial []float64 // by which the spots are divided; nil is today's for Worst, Best and Average, and otherwise 1
}

// Asset is one of a [Basket]. Its market's rate is that of its own currency.
type Asset struct {
	Name   string // empty takes its number, from 1
	Market market.Market
	Model  sim.Model
	Scheme sim.Scheme // empty takes that of MonteCarlo, or else the model's best

	// A quanto asset is quoted in one currency, and paid one for one in another. These are the volatility of the
	// exchange rate, as paying units for one of the asset's, and its correlation with the asset's spot.
	FXVol, FXRho float64
}

// EqualCorrelation returns the matrix of so many assets of which every two have the same correlation.
func EqualCorrelation(assets int, rho float64) [][]float64 {
	matrix := make([][]float64, max(assets, 0))
	for i := range matrix {
		matrix[i] = slices.Repeat([]float64{rho}, assets)
		matrix[i][i] = 1
	}
	return matrix
}

// PriceBasket is [MonteCarlo.Price] for a product on a basket's index.
func (mc MonteCarlo) PriceBasket(ctx context.Context, b Basket, product Product) (Result, error) {
	return mc.price(ctx, b.underlying(), product)
}

// PriceAllOnBasket is [MonteCarlo.PriceAll] for products on a basket's index.
func (mc MonteCarlo) PriceAllOnBasket(ctx context.Context, b Basket, products []Product) ([]Result, error) {
	return mc.priceAll(ctx, b.underlying(), products)
}

// SimulateBasket is [MonteCarlo.Simulate] for a basket's index and for each of its assets.
func (mc MonteCarlo) SimulateBasket(ctx context.Context, b Basket, dates []float64, each func(Path) error) (Result, error) {
	return mc.simulate(ctx, b.underlying(), dates, each)
}

// CheckBasket returns the error that [MonteCarlo.PriceBasket] has for its inputs, if any. It simulates nothing.
func (mc MonteCarlo) CheckBasket(b Basket, product Product) error {
	return mc.checkTrade(b.underlying(), product)
}

// Level returns the index today, or what is wrong with the basket.
func (b Basket) Level() (float64, error) {
	u := b.underlying()
	return u.Spot, u.err
}

func (b Basket) underlying() underlying {
	u := underlying{assets: slices.Clone(b.Assets), byAsset: true}
	if n := len(u.assets); n < 1 || n > limit.Assets {
		return underlying{err: fmt.Errorf("assets lists %d, must be between 1 and %d", n, limit.Assets)}
	}
	var names []string
	var spots []float64
	for i := range u.assets {
		a := &u.assets[i]
		if a.Name = cmp.Or(a.Name, strconv.Itoa(i+1)); slices.Contains(names, a.Name) {
			return underlying{err: fmt.Errorf("assets: numbers %d and %d are both named %.40q, must differ", slices.Index(names, a.Name)+1, i+1, a.Name)}
		}
		if err := a.check(); err != nil {
			return underlying{err: fmt.Errorf("asset %.40s: %w", a.Name, err)}
		}
		names, spots = append(names, a.Name), append(spots, a.Market.Spot)
	}
	var indexErr, rateErr, matrixErr error
	u.index, indexErr = b.index(spots)
	u.Rate, rateErr = b.payingRate()
	u.correlation, u.warnings, matrixErr = validCorrelation(b.Correlation, names)
	if u.err = cmp.Or(matrixErr, indexErr, rateErr); u.err != nil {
		return u
	}
	if a := u.assets[0]; len(spots) == 1 && u.index.Weights[0] == 1 && a.FXVol == 0 && sameCurve(a.Market.Rate, u.Rate) {
		one := oneAsset(a.Market, a.Model)
		one.assets, one.byAsset = u.assets, true
		return one
	}
	u.Spot, u.Assets, u.Spread, u.Dividends = u.index.Level(spots), len(spots), u.index.Spread(), emptyDividends(u.assets)
	if size := u.index.Size(spots); !(size >= 1e-15 && size <= contract.MaxLevel) {
		u.err = fmt.Errorf("weights and initial give the index the size %v, must give one in [1e-15, %v]", size, contract.MaxLevel)
	}
	return u
}

func (a Asset) check() error {
	switch {
	case !(a.FXVol >= 0 && a.FXVol <= 2):
		return fmt.Errorf("fx_vol is %v, must be in [0, 2] (write 12%% as 0.12)", a.FXVol)
	case !(math.Abs(a.FXRho) <= 1):
		return fmt.Errorf("fx_rho is %v, must be in [-1, 1]", a.FXRho)
	case a.FXRho != 0 && a.FXVol == 0:
		return fmt.Errorf("fx_rho is %v, must come with fx_vol", a.FXRho)
	}
	return cmp.Or(a.Market.Validate(), sim.Validate(a.Model))
}

func (b Basket) payingRate() (market.Curve, error) {
	if b.Rate != nil {
		return *b.Rate, market.Market{Spot: 1, Rate: *b.Rate}.Validate()
	}
	if i := slices.IndexFunc(b.Assets, func(a Asset) bool { return a.FXVol == 0 }); i >= 0 {
		return b.Assets[i].Market.Rate, nil
	}
	return market.Curve{}, errors.New("rate is missing, must be that of the currency that pays, since every asset is a quanto")
}

func sameCurve(a, b market.Curve) bool {
	return !slices.ContainsFunc(slices.Concat(a.Times(), b.Times(), []float64{1}), func(t float64) bool { return a.Rate(t) != b.Rate(t) })
}

// emptyDividends returns a dividend of nothing on each of the assets' ex-dates, in order.
func emptyDividends(assets []Asset) (all []market.Dividend) {
	for _, a := range assets {
		for _, d := range a.Market.Dividends {
			all = append(all, market.Dividend{Time: d.Time})
		}
	}
	slices.SortFunc(all, func(a, b market.Dividend) int { return cmp.Compare(a.Time, b.Time) })
	return slices.Compact(all)
}

// mostRepair is the largest change of a correlation that mends a matrix, and does not replace it.
const mostRepair = 0.25

func validCorrelation(given correlation.Matrix, names []string) (_ correlation.Matrix, warnings []string, _ error) {
	if given == nil && len(names) == 1 {
		return correlation.Identity(1), nil, nil
	}
	if given == nil {
		return nil, nil, fmt.Errorf("correlation is missing, must be given for %d assets", len(names))
	}
	matrix, err := correlation.Check(given, names)
	if err != nil || matrix.Valid() {
		return matrix, nil, err
	}
	nearest := matrix.Nearest()
	i, j := correlation.LargestChange(matrix, nearest)
	change := math.Abs(nearest[i][j] - matrix[i][j])
	largest := fmt.Sprintf("%.2g, from %v to %.4f for %s with %s", change, matrix[i][j], nearest[i][j], names[i], names[j])
	if change > mostRepair {
		return nil, nil, fmt.Errorf("correlation is far from positive semidefinite, so no assets can have it: the nearest valid matrix differs by up to %s", largest)
	}
	return nearest, []string{"the correlation matrix is not positive semidefinite, so the nearest one that is takes its place: the largest change is " + largest}, nil
}
