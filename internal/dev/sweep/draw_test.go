package sweep

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

// trade is one case of the sweep. An ordinary one is such as a desk trades, and
// an extreme one may have absurd levels, a huge variance or a life of one day.
type trade struct {
	*rand.Rand
	index   int
	extreme bool

	spot, rate, dividend float64
	maturity, vol        float64

	model   sim.Model
	product string
	terms   terms

	setting   string // empty for one asset without dividends
	dividends []market.Dividend
	basket    *pricer.Basket
	known     func(ofOneAsset numbers) numbers
}

type terms = map[string]string

// draw returns a case by its number. One that takes more than so much work is kept only with the chance work/cost.
func draw(index int, work float64) *trade {
	for attempt := uint64(0); ; attempt++ {
		if t := drawAny(rand.New(rand.NewPCG(attempt, uint64(index))), index%3 == 2); t.Float64()*t.cost() < work {
			t.index = index
			return t
		}
	}
}

// steps returns about how many steps the model asks for.
func (t *trade) steps() float64 {
	pace := t.model.(sim.Dynamics).Pace(t.model.Info().Schemes[0], t.maturity)
	if t.model.Info().Schemes[0] != sim.Exact {
		pace.Steps = max(pace.Steps, 32) // a bump off a bound needs steps, even if the model does not
	}
	if t.terms["monitoring"] == "continuous" || t.terms["protection"] == "continuous" || t.product == oneTouch {
		return max(pace.Steps, pace.WatchedSteps, 32*pace.JumpRate*t.maturity)
	}
	if t.terms["exercises"] == "continuous" {
		return max(pace.Steps, 8)
	}
	if t.terms["fixings"] == "continuous" {
		return max(pace.Steps, 128)
	}
	return pace.Steps
}

// cost is the steps of a path with its Greeks, each of which needs a path of its own.
func (t *trade) cost() float64 {
	cost := t.steps() * float64(2+len(sim.Values(t.model)))
	if t.basket != nil {
		cost *= float64(len(t.basket.Assets))
	}
	if _, ok := t.model.(sim.SLV); ok {
		cost *= 4 // for its particles
	}
	if t.product == "american" {
		cost *= 3 // for its policies
	}
	if t.terms["lower"] != "" && t.terms["monitoring"] == "continuous" {
		return 5 * cost // for its series
	}
	return cost
}

func drawAny(source *rand.Rand, extreme bool) *trade {
	t := &trade{Rand: source, extreme: extreme}
	t.spot, t.rate, t.dividend = t.pick(1.1, 100, 100, 4468.17), t.between(-0.01, 0.08), t.pick(0, t.between(0, 0.04))
	t.maturity, t.vol = t.scale(0.05, 3), t.scale(0.08, 0.5)
	if t.extreme {
		t.spot, t.rate = t.scale(1e-3, 1e6), t.pick(0, 0, t.between(-0.05, 0.2))
		t.maturity = t.pick(1.0/365, t.scale(0.01, 10), t.scale(1, 10))
		t.vol = min(t.pick(t.vol, t.scale(0.01, 1), math.Sqrt(t.scale(1, 25)/t.maturity)), 3)
	}
	t.model = models[anyKey(t, models)](t)
	// A third go to the products that have an exact price under most models.
	t.product = oneOf(t, anyKey(t, products), anyKey(t, products), oneOf(t, "european", "european", "digital", "barrier"))
	t.terms = products[t.product](t)
	t.product, _, _ = strings.Cut(t.product, " ")
	return t
}

func (t *trade) market() market.Market {
	m := market.Flat(t.spot, t.rate, t.dividend)
	m.Dividends = t.dividends
	return m
}

// String gives the flags of mcbench price, after the trade file of a basket.
func (t *trade) String() string {
	product, all := "--product "+t.product, maps.Clone(t.terms)
	if t.product == oneTouch {
		product = "--script testdata/onetouch.go"
	}
	underlying := fmt.Sprintf("--model %s --params %s --spot %v --rate %v --dividend %v --dividends %s",
		t.model.Info().Name, paramsText(t.model), t.spot, t.rate, t.dividend, dividendsText(t.dividends))
	if b := t.basket; b != nil {
		underlying, all["on"] = fmt.Sprintf("%s: '%s' --trade -", t.setting, t.tradeFile()), string(b.On)
		if b.Weights != nil {
			all["weights"] = text(b.Weights...)
		}
	}
	return fmt.Sprintf("%s --maturity %v %s --terms %s", underlying, t.maturity, product, list(all))
}

func paramsText(model sim.Model) string {
	params := terms{}
	for name, pieces := range sim.ParamsOf(model) {
		params[name] = text(pieces...)
	}
	return list(params)
}

func list(values terms) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, name+"="+values[name])
	}
	return strings.Join(pairs, ",")
}

func text(values ...float64) string {
	var words []string
	for _, x := range values {
		words = append(words, strconv.FormatFloat(x, 'g', -1, 64))
	}
	return strings.Join(words, "/")
}

// short keeps five digits, so that a case is easy to read.
func short(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 5, 64), 64)
	return x
}

func oneOf[T any](t *trade, choices ...T) T { return choices[t.IntN(len(choices))] }

// anyKey draws one of a map's keys, in such a way that a new key changes only the cases that draw it.
func anyKey[V any](t *trade, all map[string]V) string {
	salt := t.Uint64()
	rank := func(key string) []byte {
		sum := sha256.Sum256(fmt.Append(nil, salt, key))
		return sum[:]
	}
	return slices.MinFunc(slices.Collect(maps.Keys(all)), func(a, b string) int { return bytes.Compare(rank(a), rank(b)) })
}

func (t *trade) pick(choices ...float64) float64 { return oneOf(t, choices...) }

func (t *trade) between(lo, hi float64) float64 { return short(lo + (hi-lo)*t.Float64()) }

// scale is uniform in the logarithm.
func (t *trade) scale(lo, hi float64) float64 { return short(lo * math.Pow(hi/lo, t.Float64())) }

// or returns the ordinary value, or in an extreme case sometimes one of the others.
func (t *trade) or(ordinary float64, others ...float64) float64 {
	if t.extreme && t.IntN(3) == 0 {
		return t.pick(others...)
	}
	return ordinary
}

// level returns a spot between so many standard deviations from today's.
func (t *trade) level(lo, hi float64) float64 {
	return short(t.spot * math.Exp(t.between(lo, hi)*t.vol*math.Sqrt(t.maturity)))
}

func (t *trade) strike() string {
	return text(t.or(t.level(-1.2, 1.2), 0, 1e15, t.level(-5, 5), t.level(-5, 5)))
}

func (t *trade) above() float64 {
	return t.or(t.level(0.3, 2), 1e15, t.level(0.01, 0.1), t.level(2, 5))
}

func (t *trade) below() float64 {
	return t.or(t.level(-2, -0.3), 1e-15, t.level(-0.1, -0.01), t.level(-5, -2))
}

func (t *trade) side() string { return oneOf(t, "call", "put") }

func (t *trade) dates() string { return oneOf(t, "2", "4", "12") }

func (t *trade) monitoring() string { return oneOf(t, "continuous", t.dates()) }

func (t *trade) heston() sim.Heston {
	variance := t.vol * t.vol
	return sim.Heston{
		V0: short(variance * t.scale(0.6, 1.6)), Kappa: t.or(t.scale(0.5, 4), 0, 10), Theta: short(variance * t.scale(0.6, 1.6)),
		Xi: t.or(short(t.vol*t.scale(0.5, 3)), 0, short(5*t.vol)), Rho: t.or(t.between(-0.9, 0.1), -1, 0.5),
	}
}

func (t *trade) bates() sim.Bates {
	h := t.heston()
	return sim.Bates{
		V0: h.V0, Kappa: h.Kappa, Theta: h.Theta, Xi: h.Xi, Rho: h.Rho,
		Lambda: t.or(max(t.scale(0.1, 2), short(0.05/t.maturity)), 0, 0.01, 10), MuJ: t.or(t.between(-0.2, 0.05), -1, 0.3), SigmaJ: t.or(t.scale(0.03, 0.25), 0, 0.7),
	}
}

func (t *trade) cev() sim.CEV {
	// The skew is per standard deviation, so that the steps stay few.
	beta := 1 - t.or(t.between(0.1, 1), 0, 2)/max(t.vol*math.Sqrt(t.maturity)/0.3, 1)
	return sim.CEV{Nu: sim.Piecewise{t.vol}, Beta: sim.Piecewise{short(beta)}}
}

// models draws each model's parameters for about the trade's volatility.
// surface has a skew and a smile, and maturities before and after the trade's.
func (t *trade) surface() (s sim.LocalSurface) {
	skew, smile := t.between(-0.4, 0.1), t.between(0, 0.08)
	for _, share := range []float64{t.between(0.1, 0.5), t.between(0.6, 2)} {
		one := sim.LocalSmile{Maturity: share * t.maturity, Width: t.vol * math.Sqrt(share*t.maturity)}
		level := t.vol * t.between(0.8, 1.2)
		for y := -2.0; y <= 2; y += 0.25 {
			vol := min(max(level*math.Exp(skew*y+smile*y*y), 0.01), 8)
			one.X, one.LogVol = append(one.X, one.Width*math.Sinh(y)), append(one.LogVol, math.Log(vol))
		}
		s = append(s, one)
	}
	return s
}

var models = map[string]func(*trade) sim.Model{
	"black-scholes": func(t *trade) sim.Model { return sim.BlackScholes{Sigma: t.vol} },
	"merton": func(t *trade) sim.Model {
		b := t.bates()
		return sim.Merton{Sigma: t.vol, Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ}
	},
	"local-vol": func(t *trade) sim.Model { return sim.LocalVol{Surface: t.surface()} },
	"slv": func(t *trade) sim.Model {
		h := t.heston()
		return sim.SLV{V0: max(h.V0, 1e-4), Kappa: h.Kappa, Theta: h.Theta, Xi: h.Xi, Rho: h.Rho, Mixing: t.pick(0, 0.5, 1, 1), Surface: t.surface()}
	},
	"kou": func(t *trade) sim.Model {
		p := t.between(0.2, 0.6) // an ordinary case expects as many jumps to each side as Bates's least
		return sim.Kou{
			Sigma: t.vol, Lambda: t.or(max(t.scale(0.2, 4), short(0.05/t.maturity/min(p, 1-p))), 0, 0.01, 10), P: t.or(p, 0, 0.01, 1),
			Eta1: t.or(t.scale(8, 40), 1.5, 3, 1000), Eta2: t.or(t.scale(4, 30), 0.5, 1000),
		}
	},
	"heston": func(t *trade) sim.Model { return t.heston() },
	"bates":  func(t *trade) sim.Model { return t.bates() },
	"svjj": func(t *trade) sim.Model {
		b := t.bates()
		return sim.SVJJ{
			V0: b.V0, Kappa: b.Kappa, Theta: b.Theta, Xi: b.Xi, Rho: b.Rho, Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ,
			MuV: t.or(short(b.Theta*t.scale(0.2, 1)), 0), RhoJ: t.between(-1, 0),
		}
	},
	"fractional": func(t *trade) sim.Model {
		b := t.bates()
		return sim.Fractional{
			V0: b.V0, Kappa: b.Kappa, Theta: b.Theta, Xi: b.Xi, Rho: b.Rho, Lambda: b.Lambda, MuJ: b.MuJ, SigmaJ: b.SigmaJ,
			Hurst: t.or(t.between(0.52, 0.7), 0.5), Epsilon: t.scale(1e-3, 0.1),
		}
	},
	"td-heston": func(t *trade) sim.Model {
		a, b := t.heston(), t.heston()
		return sim.TDHeston{
			V0: a.V0, Kappa: a.Kappa, Theta: sim.Piecewise{a.Theta, b.Theta}, Xi: sim.Piecewise{a.Xi, b.Xi}, Rho: sim.Piecewise{a.Rho, b.Rho},
			Times: sim.Times{short(t.maturity * t.between(0.2, 1.2))},
		}
	},
	"regime-heston": func(t *trade) sim.Model {
		h := t.heston()
		return sim.RegimeHeston{
			V0: h.V0, Kappa: h.Kappa, Theta: h.Theta, Xi1: h.Xi, Xi2: short(h.Xi * t.between(0.3, 0.8)), Rho: max(h.Rho, -0.9),
			Lambda12: t.or(t.scale(0.3, 3), 0), Lambda21: t.scale(0.3, 3), Pi: t.or(t.between(0.1, 0.9), 0, 1),
		}
	},
	"msv": func(t *trade) sim.Model {
		part := func() float64 { return short(t.vol * t.between(0.3, 0.8)) }
		return sim.MSV{Sigma0: part(), Sigma1: part(), Sigma2: part(), Lambda: t.scale(0.3, 4), K: t.or(t.between(0.1, 0.5), 0, 2)}
	},
	"rough-bergomi": func(t *trade) sim.Model {
		// Eta is drawn by its effect over the life, so that the steps stay few.
		variance, hurst := t.vol*t.vol, t.or(t.between(0.05, 0.4), 0.001, 0.5)
		return sim.RoughBergomi{
			Xi0: sim.Piecewise{short(variance * t.scale(0.6, 1.6)), short(variance * t.scale(0.6, 1.6))}, Times: sim.Times{short(t.maturity * t.between(0.2, 1.2))},
			Eta: min(short(t.or(t.scale(0.3, 1.2), 0, 2.5)/math.Pow(t.maturity, hurst)), 10), Hurst: hurst, Rho: t.or(t.between(-0.95, -0.3), -1, 0),
		}
	},
	"cev": func(t *trade) sim.Model { return t.cev() },
	"cev-jump": func(t *trade) sim.Model {
		c, b := t.cev(), t.bates()
		return sim.CEVJump{Nu: c.Nu, Beta: c.Beta, Lambda: min(b.Lambda, 2), MuJ: max(b.MuJ, -0.3), SigmaJ: min(b.SigmaJ, 0.3)}
	},
}

// oneTouch stands for the script in testdata.
const oneTouch = "one-touch"

// products draws each product's terms. What follows a space in a name marks a variant.
var products = map[string]func(*trade) terms{
	"european": func(t *trade) terms { return terms{"type": t.side(), "strike": t.strike()} },
	"digital":  func(t *trade) terms { return terms{"type": t.side(), "strike": t.strike()} },
	"american": func(t *trade) terms {
		return terms{"type": t.side(), "strike": t.strike(), "exercises": oneOf(t, "4", "4", "4", "continuous")}
	},
	"asian": func(t *trade) terms {
		return t.floatingOr(terms{"type": t.side(), "fixings": t.dates(), "average": oneOf(t, "arithmetic", "geometric")})
	},
	"lookback":            func(t *trade) terms { return t.floatingOr(terms{"type": t.side(), "monitoring": t.monitoring()}) },
	"barrier":             (*trade).barrier,
	"barrier in a window": func(t *trade) terms { return t.window(t.barrier()) },
	"touch": func(t *trade) terms {
		all := terms{"kind": oneOf(t, "in", "out"), "monitoring": t.monitoring(), "cash": "15"}
		switch t.IntN(3) {
		case 0:
			all["kind"], all["barrier"] = "up-"+all["kind"], text(t.above())
		case 1:
			all["kind"], all["barrier"] = "down-"+all["kind"], text(t.below())
		default:
			all["lower"], all["upper"] = text(t.level(-2.5, -1)), text(t.level(1, 2.5))
		}
		return all
	},
	"asian under way": func(t *trade) terms {
		all := terms{"type": t.side(), "average": oneOf(t, "arithmetic", "geometric"), "running": text(t.level(-0.2, 0.2)), "lag": oneOf(t, "0", "3")}
		if all["fixings"] = oneOf(t, t.dates(), t.dates(), "continuous"); all["fixings"] == "continuous" {
			all["start"] = text(-short(t.maturity * t.between(0.1, 0.5)))
		} else {
			all["observed"] = "1"
		}
		return t.floatingOr(all)
	},
	"autocallable from a term sheet": func(t *trade) terms {
		share := func(level float64) string { return text(min(short(level/t.spot), 5)) }
		all := terms{
			"fixings": "4", "initial": "spot", "trigger": share(t.level(0, 0.5)), "first_call": text(short(0.4 * t.maturity)), "coupon": "0.01/0.02/0.02/0.03",
			"coupon_barrier": share(t.level(-1.2, -0.2)), "memory": oneOf(t, "true", "false"), "notional": "100", "lag": "3",
			"barrier": share(t.below()), "protection": oneOf(t, "continuous", fmt.Sprintf("%dD", 2+int(t.maturity*365/16))),
		}
		if all["protection"] == "continuous" {
			return t.window(all)
		}
		return all
	},
	"double-barrier": func(t *trade) terms {
		all := t.knock()
		all["lower"], all["upper"] = text(t.or(t.level(-2.5, -1), t.below())), text(t.or(t.level(1, 2.5), t.above()))
		if !t.extreme {
			all["strike"] = text(t.level(-0.4, 0.4))
		}
		return all
	},
	"forward-start": func(t *trade) terms {
		return terms{"type": t.side(), "start": text(short(t.maturity * t.or(t.between(0.1, 0.6), 0, 0.99))), "moneyness": text(short(t.level(-0.7, 0.7) / t.spot))}
	},
	"cliquet": func(t *trade) terms {
		collar := short(t.vol * math.Sqrt(t.maturity) * t.between(0.2, 0.8))
		return terms{
			"fixings": t.dates(), "notional": "100", "local_cap": text(t.or(collar, 1e15)), "local_floor": text(-t.or(collar, 0, 1)),
			"global_floor": oneOf(t, "0", "none"),
		}
	},
	"autocallable": func(t *trade) terms {
		trigger := t.level(0, 0.5)
		return terms{
			"fixings": "4", "trigger": text(t.or(trigger, 1e15), trigger, trigger, t.or(trigger, 1e15, 0)), "coupon": "0.02",
			"coupon_barrier": text(t.or(t.level(-1.2, -0.2), 0, 1e15)), "memory": oneOf(t, "true", "false"), "notional": "100",
			"barrier": text(t.or(t.below(), 0)), "strike": text(t.spot), "protection": oneOf(t, "maturity", "dates", "continuous"),
		}
	},
	"variance-swap": func(t *trade) terms { return terms{"fixings": t.dates()} },
	oneTouch:        func(t *trade) terms { return terms{"level": text(t.pick(t.above(), t.below())), "cash": "15"} },
}

func (t *trade) barrier() terms {
	all := t.knock()
	side, level := "down-", t.below()
	if t.IntN(2) == 0 {
		side, level = "up-", t.above()
	}
	all["kind"], all["barrier"] = side+all["kind"], text(level)
	// A desk strikes a barrier option where it can pay.
	if towards := (side == "up-") == (all["type"] == "call"); !t.extreme && towards {
		all["strike"] = text(short(t.spot * math.Pow(level/t.spot, t.between(-1, 0))))
	} else if !t.extreme {
		all["strike"] = text(short(math.Sqrt(t.spot * level)))
	}
	return all
}

// window adds one that holds the middle of the life.
func (t *trade) window(all terms) terms {
	all["window"] = text(short(t.maturity*t.pick(0, t.between(0.1, 0.45))), t.pick(t.maturity, short(t.maturity*t.between(0.55, 0.9))))
	return all
}

func (t *trade) floatingOr(all terms) terms {
	if t.IntN(3) == 0 {
		all["floating"] = "true"
	} else if all["strike"] = text(t.level(-0.7, 0.7)); t.extreme {
		all["strike"] = t.strike()
	}
	return all
}

func (t *trade) knock() terms {
	return terms{
		"type": t.side(), "strike": t.strike(), "kind": oneOf(t, "out", "out", "in"), "monitoring": t.monitoring(),
		"rebate": text(t.pick(0, short(0.05*t.spot))),
	}
}
