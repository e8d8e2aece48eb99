package vegas

import (
	"context"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/internal/gradient"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// Underlying is a model in its market, or else a basket, with the fits that the models come from.
type Underlying struct {
	Market market.Market
	Model  sim.Model
	Basket *pricer.Basket

	Responses []*Response // of each asset; nil for one that has no fit
	Names     []string    // of each asset, as the vegas are to have them; nil for none
}

// asset is what the vegas need of one.
type asset struct {
	name     string
	model    sim.Model
	response *Response // nil if its model was not fitted
	moving   []int
}

func (a asset) want() gradient.Want {
	return gradient.Want{Parameters: len(a.moving) > 0, Nodes: a.response != nil && a.response.Surface != nil}
}

func (u Underlying) assets() (assets []asset, warnings []string, _ error) {
	for i, r := range u.Responses {
		a, prefix := asset{model: u.Model, response: r}, ""
		if u.Basket != nil {
			a.model = u.Basket.Assets[i].Model
		}
		if u.Names != nil {
			a.name, prefix = u.Names[i], fmt.Sprintf("asset %.40s: ", u.Names[i])
		}
		if r != nil {
			moving, doubts, err := r.moving(a.model)
			if err != nil {
				return nil, nil, fmt.Errorf("%s%w", prefix, err)
			}
			a.moving = moving
			if a.isRough() {
				doubts = append(doubts, roughWarning)
			}
			for _, doubt := range slices.Concat(r.Warnings, doubts) {
				warnings = append(warnings, prefix+doubt)
			}
		}
		assets = append(assets, a)
	}
	return assets, warnings, nil
}

// Simulate returns a product's price and its vegas. Unless mc asks for Greeks, the result has only those of [gradient.Ask].
func (u Underlying) Simulate(ctx context.Context, mc pricer.MonteCarlo, product pricer.Product) (pricer.Result, *Batches, error) {
	assets, warnings, err := u.assets()
	if err != nil {
		return pricer.Result{}, nil, err
	}
	wants := make([]gradient.Want, len(assets))
	for i, a := range assets {
		if !a.isRough() {
			wants[i] = a.want()
		}
	}
	result, err := u.price(ctx, mc, wants, product)
	if err != nil {
		return pricer.Result{}, nil, err
	}
	g, all := gradient.Of(result), &Batches{}
	var blur []string
	for i, a := range assets {
		if a.isRough() {
			err = u.addRough(ctx, all, mc, result, i, a, product)
		} else if a.response != nil {
			err = all.add(a, g.Assets[i], len(g.Price))
		}
		if err != nil {
			return pricer.Result{}, nil, err
		}
		if a.response != nil && blur == nil {
			blur = a.blurWarnings(all, result.Steps)
		}
	}
	result.Warnings = slices.Concat(result.Warnings, warnings, blur)
	return result, all, nil
}

func (u Underlying) price(ctx context.Context, mc pricer.MonteCarlo, wants []gradient.Want, product pricer.Product) (pricer.Result, error) {
	mc = gradient.Ask(mc, wants).(pricer.MonteCarlo)
	if u.Basket != nil {
		return mc.PriceBasket(ctx, *u.Basket, product)
	}
	return mc.Price(ctx, u.Market, u.Model, product)
}

// Exact is Simulate for a deterministic method and one asset. It gives a single batch.
func (u Underlying) Exact(ctx context.Context, method pricer.Analytic, product pricer.Product) (pricer.Result, *Batches, error) {
	assets, warnings, err := u.assets()
	if err != nil {
		return pricer.Result{}, nil, err
	}
	a, g := assets[0], gradient.Asset{}
	result, err := pricer.Analytic{Method: method.Method, Greeks: method.Greeks || a.want().Parameters}.Price(ctx, u.Market, u.Model, product)
	if err != nil {
		return pricer.Result{}, nil, err
	}
	if a.want().Parameters {
		g.Parameters = [][]float64{nil}
		for _, p := range sim.Parameters(u.Model) {
			g.Parameters[0] = append(g.Parameters[0], result.Greeks.Parameters[p.Name].Value)
		}
	}
	if a.want().Nodes {
		g.Nodes = [][]float64{make([]float64, a.response.Surface.Nodes())}
		if err := gradient.Exact(u.Market, u.Model, product, g.Nodes[0]); err != nil {
			return pricer.Result{}, nil, err
		}
	}
	if result.Warnings = slices.Concat(result.Warnings, warnings); !method.Greeks {
		result.Greeks = nil
	}
	all := &Batches{}
	return result, all, all.add(a, g, 1)
}

// add appends the vegas of an asset, given its gradient in so many batches.
func (b *Batches) add(a asset, g gradient.Asset, batches int) error {
	rows, err := a.response.vegas(g, a.moving, batches)
	if err != nil {
		return err
	}
	if b.Rows == nil {
		b.Rows = make([][]float64, batches)
	}
	for k, row := range rows {
		b.Rows[k] = append(b.Rows[k], row...)
	}
	for _, q := range a.response.Quotes {
		b.Quotes = append(b.Quotes, Quote{Asset: a.name, Maturity: q.Maturity, Strike: q.Strike})
	}
	if a.want().Nodes {
		b.addMethod(g.NodesBy)
	}
	if a.want().Parameters {
		b.addMethod(g.ParametersBy)
	}
	return nil
}
