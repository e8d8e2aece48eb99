package pricer

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer/internal/contract"
	"github.com/pathwise/pathwise/sim"
)

var lognormal = sim.BlackScholes{Sigma: 0.25}

// parseSheet reads a valuation date or a dash, a maturity, a product's name and its terms, with spaces between them.
func parseSheet(text string) (name string, sheet TermSheet, err error) {
	words := append(strings.SplitN(text, " ", 4), "", "", "")
	sheet.Date, _ = calendar.ParseDate(words[0])
	sheet.Maturity, err = calendar.ParseTime(words[1])
	sheet.Terms = splitTerms(words[3])
	return words[2], sheet, err
}

func parseDated(text string) (Product, Schedule, error) {
	name, sheet, err := parseSheet(text)
	if err != nil {
		return nil, Schedule{}, err
	}
	return NewDatedProduct(name, sheet)
}

func dated(t *testing.T, text string) Product {
	t.Helper()
	product, _, err := parseDated(text)
	if err != nil {
		t.Fatal(text, ": ", err)
	}
	return product
}

func days(counts ...float64) []float64 {
	for i := range counts {
		counts[i] /= 365
	}
	return counts
}

const quarterlyNote = "autocallable every=3M,trigger=100,coupon=0.02,coupon_barrier=80,barrier=60,strike=100,"

func TestAQuarterlyScheduleFixesAndPaysOnTheseDays(t *testing.T) {
	for _, text := range []string{
		"2025-10-03 1Y " + quarterlyNote + "calendar=2026-04-03/2026-07-03,lag=3",
		"2025-10-03 2026-10-03 " + quarterlyNote + "calendar=nyse,lag=3",
		"2025-10-03 2026-10-05 " + quarterlyNote + "calendar=nyse,payments=2026-01-08/2026-04-09/2026-07-09/2026-10-08",
		"2025-10-03 1Y " + quarterlyNote + "every=none,dates=3M/6M/2026-07-03/12M,calendar=nyse,lag=3",
	} {
		c, _ := dated(t, text).resolve(contract.Underlying{Market: standardMarket})
		var paid []float64
		for _, date := range c.Dates {
			paid = append(paid, c.PaidAt(date))
		}
		if !reflect.DeepEqual(c.Dates, days(94, 185, 276, 367)) || !reflect.DeepEqual(paid, days(97, 188, 279, 370)) || c.Maturity != 367.0/365 {
			t.Errorf("%s: fixes at %v and pays at %v", text, c.Dates, paid)
		}
	}
}

func TestSheetsResolveToProductsInYears(t *testing.T) {
	const begun = "2026-04-10 2026-10-03 "
	rest, end := days(84, 176), 176.0/365
	note := Autocallable{Maturity: end, Dates: rest, Notional: 1, Trigger: []float64{100}, Coupon: 0.02, CouponBarrier: []float64{80}, Strike: 100, Barrier: 60, Memory: true}
	owing, hit, listed := note, note, note
	owing.Missed, hit.Hit, hit.Protection = 1, true, OnDates
	listed.Trigger, listed.Coupons, listed.Coupon, listed.Missed = []float64{95, 90}, []float64{0.25, 0.5}, 0.125, 1
	for text, want := range map[string]Product{
		"- 18M european strike=1":                               European{Strike: 1, Maturity: 1.5},
		"2026-01-02 1M european strike=1":                       European{Strike: 1, Maturity: 31.0 / 365},
		"2026-01-02 2026-04-03 digital strike=1,calendar=nyse":  Digital{Strike: 1, Maturity: 94.0 / 365},
		"2026-01-02 2026-04-04 digital strike=1,roll=preceding": Digital{Strike: 1, Maturity: 91.0 / 365},
		"2026-01-02 1Y forward-start start=3M":                  ForwardStart{Start: 90.0 / 365, Moneyness: 1, Maturity: 1},
		"- 1Y asian strike=1,fixings=quarterly":                 Asian{Strike: 1, Maturity: 1, Dates: []float64{0.25, 0.5, 0.75, 1}},
		"- 1Y asian strike=1,fixings=2,start=6M":                Asian{Strike: 1, Maturity: 1, Fixings: 2, Dates: []float64{0.75, 1}},
		"2026-01-02 0.5 asian strike=1,every=3M":                Asian{Strike: 1, Maturity: 0.5, Dates: []float64{90.0 / 365, 0.5}},
		"- 1 asian strike=1,fixings=2,running=99,observed=2":    Asian{Strike: 1, Maturity: 1, Fixings: 2, Past: []float64{99, 99}},
		"2026-01-02 5D lookback strike=1,monitoring=daily":      Lookback{Strike: 1, Maturity: 5.0 / 365, Dates: days(3, 4, 5)},

		"2026-04-10 1Y asian strike=1,start=2025-10-03,every=3M,past=98/99": Asian{Strike: 1, Maturity: end, Dates: rest, Past: []float64{98, 99}},
		begun + "asian strike=1,start=2025-10-03,every=3M,running=99":       Asian{Strike: 1, Maturity: end, Dates: rest, Past: []float64{99, 99}},
		begun + "american strike=1,start=2025-10-03,every=3M":               American{Strike: 1, Maturity: end, Dates: rest},
		begun + "cliquet start=2025-10-03,every=3M,past=64/96/72,local_cap=0.375": Cliquet{
			Maturity: end, Dates: rest, Notional: 1, LocalCap: new(0.375), Reset: 72, Accrued: 0.125,
		},
		begun + "variance-swap start=2025-10-03,every=3M,past=64/96/72": VarianceSwap{Maturity: end, Dates: rest, Elapsed: 189.0 / 365, Past: []float64{64, 96, 72}},

		begun + quarterlyNote + "start=2025-10-03,memory=true,past=85/75":                  owing,
		begun + quarterlyNote + "start=2025-10-03,memory=true,missed=1":                    owing,
		begun + quarterlyNote + "start=2025-10-03,memory=true,past=60/80,protection=dates": hit,

		begun + quarterlyNote + "start=2025-10-03,memory=true,past=85/75,trigger=105/100/95/90,coupon=0.0625/0.125/0.25/0.5": listed,
		begun + quarterlyNote + "start=2025-10-03,memory=true,missed=1,trigger=105/100/95/90,coupon=0.0625/0.125/0.25/0.5":   listed,
	} {
		if got := dated(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\ngot  %+v\nwant %+v", text, got, want)
		}
	}
}

func TestWrongDatesAreNamed(t *testing.T) {
	const today, note = "2026-04-07 2026-10-03 ", "2026-04-07 2026-10-03 " + quarterlyNote + "start=2025-10-03,"
	for text, want := range map[string]string{
		"2026-04-07 2026-04-06 european strike=1":                         "maturity is 2026-04-06, must not be before the valuation date, 2026-04-07",
		today + "asian strike=1,dates=2026-05-01/2026-06-31":              `dates: number 2 is "2026-06-31", must be a date that exists`,
		today + "asian strike=1,dates=2026-05-01/2026-11-02":              "number 2 is 2026-11-02, must not be after the maturity, 2026-10-03",
		today + "asian strike=1,dates=2026-02-02/2026-03-02/1M,past=99":   "the fixing of 2026-03-02 is past and has no value",
		today + "asian strike=1,dates=2026-02-02/1M,past=99/98":           "past lists 2, must list no more than the 1",
		today + "asian strike=1,fixings=continuous,start=2026-01-02":      "running: 2026-01-02 is past",
		today + "asian strike=1,fixings=2,running=99":                     "no value for the term observed",
		today + "asian strike=1,fixings=2,every=1M":                       "fixings is \"2\", must be left out with every",
		today + "asian strike=1,every=0D":                                 `every is "0D", must be a tenor`,
		today + "asian strike=1,every=1M,calendar=nasa":                   `calendar: "nasa" must be`,
		today + "touch barrier=1,kind=up-in,start=2026-01-02":             "hit: 2026-01-02 is past",
		today + "touch barrier=1,kind=up-in,window=2026-01-02/2026-02-02": "hit: 2026-01-02 is past",
		today + "touch barrier=1,kind=up-in,window=1W/2W,every=3M":        "must hold a monitoring date",
		today + "lookback strike=1,dates=2026-02-02/1M":                   "extreme: 2026-02-02 is past",
		today + "forward-start start=2026-02-02":                          "reset: 2026-02-02 is past",
		today + "cliquet start=2026-02-02,every=1M,past=100":              "the fixing of 2026-03-02 is past",
		today + "cliquet start=2026-02-02,every=1M,reset=100":             "accrued: 2026-03-02 is past",
		today + "european strike=1,payments=2026-10-02":                   "payments: number 1 is 2026-10-02, must be on or",
		today + "european strike=1,unpaid=2026-04-06:1":                   "unpaid: number 1 is paid on 2026-04-06",
		note + "lag=3":                     "the fixing of 2026-01-03 is past and has no value",
		note + "lag=3,missed=0":            "the coupon of 2026-04-03 is fixed and not yet paid",
		note + "past=101/90":               "the note was called on 2026-01-03",
		note + "missed=0,protection=daily": "hit: 2025-10-06 is past",
		note + "missed=0,initial=spot":     "initial is spot, must be a number",
		note + "missed=0,initial=250":      "a level is 60, must be a share",
		note + "missed=0,payments=1/2":     "payments lists 2",
	} {
		if _, _, err := parseDated(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error is %v, want one with %q", text, err, want)
		}
	}
	for _, text := range []string{"- 2027-01-04 european strike=1", "- 1 asian strike=1,dates=2027-01-04", "- 1 european strike=1,calendar=nyse"} {
		if _, _, err := parseDated(text); !errors.Is(err, calendar.ErrNoToday) {
			t.Errorf("%s: error is %v, want the lack of a valuation date", text, err)
		}
	}
}

// The maturity is a Friday, and the payment on the Tuesday after.
func TestALagDiscountsAndUnpaidSumsAdd(t *testing.T) {
	const sheet = "2026-01-02 2026-06-05 "
	mc := MonteCarlo{Paths: 512}
	for _, text := range []string{"european strike=100", "digital strike=100", "forward-start start=1M", "asian strike=100,fixings=3", "touch barrier=90,kind=down-out"} {
		prompt := simulate(t, mc, standardMarket, lognormal, dated(t, sheet+text)).Price
		want := prompt*math.Exp(-0.05*4/365) + 2*math.Exp(-0.05*3/365)
		for _, late := range []string{",lag=2", ",payments=2026-06-09"} {
			if got := simulate(t, mc, standardMarket, lognormal, dated(t, sheet+text+late+",unpaid=2026-01-05:2")).Price; math.Abs(got-want) > 1e-8 {
				t.Errorf("%s%s: price is %v, want %v", text, late, got, want)
			}
		}
	}
}

func TestWhatIsFixedByToday(t *testing.T) {
	const note = " 2026-10-03 " + quarterlyNote + "start=2025-10-03,calendar=nyse,lag=3,memory=true,notional=100,"
	mc := MonteCarlo{Paths: 512}
	price := func(spot float64, text string) float64 {
		return simulate(t, mc, market.Flat(spot, 0.05, 0), lognormal, dated(t, text)).Price
	}
	inDays := func(n float64) float64 { return math.Exp(-0.05 * n / 365) }
	for _, c := range []struct {
		what      string
		got, want float64
	}{
		{"called today", price(101, "2026-04-06"+note+"past=70"), 104 * inDays(3)},
		{"called yesterday", price(50, "2026-04-07"+note+"past=90/100"), 102 * inDays(2)},
		{"callable from today", price(101, "2026-04-06"+note+"past=120,first_call=6M"), 102 * inDays(3)},
		{"two coupons unpaid", price(90, "2026-04-07"+note+"past=70/90"), price(90, "2026-04-07"+note+"missed=0,unpaid=0:0") + 4*inDays(2)},
		{"a coupon paid today", price(90, "2026-04-09"+note+"past=70/90"), price(90, "2026-04-09"+note+"missed=0")},
		{"the last day", price(50, "2026-10-05"+note+"past=90/90/90"), 50 * inDays(3)},
		{"today's fixing", price(104, "- 1 asian strike=100,dates=-1/0/1,past=90"), price(104, "- 1 asian strike=100,dates=1,past=90/104")},
		{"a cliquet's fixing today", price(104, "- 1 cliquet dates=-1/0/1,reset=100"), price(104, "- 1 cliquet dates=1,accrued=0.04")},
		{"a swap's fixing today", price(104, fmt.Sprintf("- 1 variance-swap dates=-1/-0.5/0/1,past=90,accrued=%v", 2*math.Pow(math.Log(0.9), 2))), price(104, "- 1 variance-swap dates=1,elapsed=1,past=100/90/104")},
		{"the initial spot", price(250, "- 1 autocallable fixings=4,initial=spot,trigger=1.1,coupon=0.1,barrier=0.7"), price(250, "- 1 autocallable fixings=4,trigger=275,coupon=0.1,barrier=175,strike=250")},
	} {
		if math.Abs(c.got-c.want) > 1e-7 {
			t.Errorf("%s: price is %v, want %v", c.what, c.got, c.want)
		}
	}
}

func TestATradeThatExpiresTodayIsWorthItsPayoff(t *testing.T) {
	m := market.Flat(110, 0.05, 0.02)
	for text, want := range map[string]struct{ price, delta float64 }{
		"european strike=100":                                  {10, 1},
		"european strike=110":                                  {0, 0.5},
		"american strike=120,type=put":                         {10, -1},
		"digital strike=100":                                   {1, 0},
		"digital strike=110":                                   {0, 0},
		"barrier strike=100,barrier=105,kind=up-out,rebate=3":  {3, 0},
		"barrier strike=100,barrier=95,kind=down-out":          {10, 1},
		"touch barrier=120,kind=up-out,cash=5,monitoring=12":   {5, 0},
		"asian strike=100,dates=2026-01-02/2026-06-05,past=96": {3, 0},
		"asian strike=100,fixings=continuous":                  {10, 1},
		"lookback floating=true,extreme=90":                    {20, 1},
		"european strike=100,lag=1":                            {10 * math.Exp(-0.05*3/365), math.Exp(-0.05 * 3 / 365)},
	} {
		product := dated(t, "2026-06-05 2026-06-05 "+text)
		exact, err := Analytic{Greeks: true}.Price(t.Context(), m, standardModel, product)
		all, allErr := MonteCarlo{}.PriceAll(t.Context(), m, standardModel, []Product{product})
		if err := errors.Join(err, allErr); err != nil {
			t.Fatal(text, err)
		}
		g := exact.Greeks
		if math.Abs(exact.Price-want.price) > 1e-13 || all[0].Price != exact.Price || all[0].StdErr != 0 || math.Abs(g.Delta.Value-want.delta) > 1e-8 || g.Gamma.Value != 0 {
			t.Errorf("%s: got %v, %v and %+v, want %+v", text, exact.Price, all[0].Price, g, want)
		}
		if onEdge := strings.HasSuffix(text, "=110"); onEdge != (len(exact.Warnings) > 0) {
			t.Errorf("%s: the warnings are %q", text, exact.Warnings)
		}
	}
	results, err := Analytic{}.PriceAll(t.Context(), standardMarket, sim.BlackScholes{Sigma: 0.2}, []European{{Strike: 90}, standardCall})
	if err != nil || results[0].Price != 10 || math.Abs(results[1].Price-10.450583572185565) > 1e-9 {
		t.Errorf("with another option: %v, %v", results, err)
	}
}

func TestScriptsTakeDatedTerms(t *testing.T) {
	const text = `package p
import "github.com/pathwise/pathwise/pricer/payoff"
type P struct { Days %s ` + "`role:\"dates\" default:\"3M\"`" + `; %s }
func (*P) Observe(p payoff.Point) float64 { return p.Time }
func (*P) Value(payoff.Point) float64 { return 0 }`
	worth := func(fixed, paid []float64) (sum float64) {
		for i, time := range fixed {
			sum += time * math.Exp(-0.05*paid[i])
		}
		return sum
	}
	fixed := days(94, 185)
	for _, c := range []struct {
		kind, field, terms string
		want               float64
	}{
		{"int", "", "calendar=nyse,lag=3", worth(fixed, days(97, 188))},
		{"[]float64", "", "calendar=nyse,days=2026-01-05/6M,lag=3", worth(fixed, days(97, 188))},
		{"[]float64", "Lag int", "calendar=nyse,every=quarterly,lag=3", worth(fixed, fixed)},
	} {
		script, err := ParseScript("p.go", fmt.Appendf(nil, text, c.kind, c.field))
		if err != nil {
			t.Fatal(err)
		}
		_, sheet, _ := parseSheet("2025-10-03 6M - " + c.terms)
		product, _, err := script.DatedProduct(sheet)
		if err != nil {
			t.Fatal(err)
		}
		if got := simulate(t, MonteCarlo{Paths: 2}, standardMarket, lognormal, product).Price; math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%+v: price is %v", c, got)
		}
	}
}

func FuzzTermSheet(f *testing.F) {
	for _, seed := range []string{
		"2026-04-06 1Y " + quarterlyNote + "start=2025-10-03,calendar=nyse,lag=3,past=70,protection=daily,hit=false,window=0/9M,first_call=6M",
		"2026-04-06 0 variance-swap dates=-1/-0.5/0,accrued=0.04,past=90,payments=1",
		"- 1 asian strike=1,start=-1,fixings=4,running=9,observed=2,unpaid=1:2",
		"- 1 cliquet start=-1,every=6M,reset=1,accrued=0",
		"- 1 touch lower=1,upper=2,kind=in,dates=-1/0,hit=false,payments=1/2/3",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		product, schedule, err := parseDated(text)
		if err != nil {
			return
		}
		c, err := product.resolve(contract.Underlying{Market: standardMarket})
		if err != nil {
			t.Fatal(err)
		}
		for i, date := range c.Dates {
			if !(date >= 0 && date <= c.Maturity && c.PaidAt(date) >= date) || i > 0 && date < c.Dates[i-1] {
				t.Fatalf("the dates are %v", c.Dates)
			}
		}
		if len(schedule.Events()) == 0 {
			t.Error("the schedule is empty")
		}
	})
}
