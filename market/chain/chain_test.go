package chain

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/market"
)

// flat supplies a spot of 100 and a rate of 5%, and names columns by pairs of meaning and header.
func flat(columns ...string) Options {
	opts := Options{Spot: new(100.0), Rate: new(0.05), Columns: map[string]string{}}
	for i := 0; i < len(columns); i += 2 {
		opts.Columns[columns[i]] = columns[i+1]
	}
	return opts
}

func readDay(t *testing.T, text string, opts Options) Day {
	t.Helper()
	days, err := Read(strings.NewReader(text), opts)
	if err != nil || len(days) != 1 {
		t.Fatalf("%.200q: %d days, %v", text, len(days), err)
	}
	return days[0]
}

func TestDAX(t *testing.T) {
	days, err := ReadFile("../../examples/dax-2002-07-05.csv", Options{})
	if err != nil {
		t.Fatal(err)
	}
	s := days[0].Surface
	first := market.Quote{Type: market.Put, Maturity: 13.0 / 365, Strike: 3400, Vol: 0.6625}
	if len(days) != 1 || len(s.Quotes) != 104 || len(days[0].Dropped) != 0 || s.Quotes[0] != first || s.Quotes[103].Type != market.Call {
		t.Errorf("got %+v", days)
	}
	for days, want := range map[float64]float64{75: 4499.59, 345: 4626.32} {
		if got := s.Market.Forward(days / 365); math.Abs(got-want) > 0.005 {
			t.Errorf("forward at %v days is %v, want %v", days, got, want)
		}
	}
}

func TestSpellingsGiveTheSameSurface(t *testing.T) {
	want := market.Surface{Market: market.Flat(100, 0.05, 0), Quoted: market.AsVolatilities, Quotes: []market.Quote{
		{Type: market.Put, Maturity: 0.2, Strike: 90, Vol: 0.253}, {Type: market.Call, Maturity: 1, Strike: 110, Vol: 0.2},
	}}
	for _, c := range []struct {
		text string
		opts Options
	}{
		{"maturity,strike,implied_vol,spot,rate\n0.2,90,0.253,100,0.05\n1,110,0.2,100,0.05", Options{}},
		{"R;Underlying;IV;K;DTE\n5,0 %;100;20%;110;365\n;;25,3%;90;73", Options{}},
		{"days,strike,vol,spot,rate\n73,90,25.3,100,5\n365,110,20,100,5", Options{}},
		{"Expiry (days),Strike (EUR),Vol in %,Spot,Rate (pct)\n73,90,25.3,100,5\n365,110,20,100,5", Options{}},
		{"expiry,strike,vol\ndays,EUR,%\n73,90,25.3\n365,110,20", flat()},
		{"Smile\n\ntenor\tstrike\tsigma\n73D\t90\t.253\n\n12M\t110\t.2\nTotal\t200\t\nRows:\t2\nSource: a desk", flat()},
		{"T,K,iv,spot,rate\n0.2,90,0.253,oops,7\n1,110,0.2,3,7", flat()},
		{"T,K,iv,bid,ask,type\n0.2,90,0.253,0.25,0.26,P\n1,110,0.2,0.19,0.21,C", flat()},
		{"T,K,iv,price,type\n0.2,90,0.253,1,P\n1,110,0.2,2,C", flat("vol", "IV")},
		{"T,K,call_iv,put_iv\n0.2,90,,0.253\n1,110,0.2,", flat()},
		{"Laufzeit,Basis,Vola,strike\n73,90,25.3,1\n365,110,20,1", flat("days", "laufzeit", "strike", "Basis", "vol_percent", "Vola")},
		{"date,expiry,strike,iv\n2023-01-05,2023-03-19,90,.253\n2023-01-05,2024-01-05,110,.2", flat()},
		{"date,maturity,strike,iv\n05/01/2023,19/03/2023,90,.253\n05/01/2023,05/01/2024,110,.2", flat()},
		{"date,expiry,strike,iv\n1/5/23,3/19/23,90,.253\n1/5/23,1/5/24,110,.2", flat()},
	} {
		got := readDay(t, c.text, c.opts).Surface
		if want.Date = ""; strings.HasPrefix(c.text, "date") {
			want.Date = "2023-01-05"
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v", c.text, got)
		}
	}
}

func TestParseDate(t *testing.T) {
	for _, cell := range []string{
		"2024-03-05", "2024/3/5", "20240305", "20240305.0", "05.03.2024", "5.3.24", "5-Mar-24", "05MAR2024", "2024-Mar-05",
		"Tue Mar 05 2024", "March 5th, 2024", "2024-03-05T16:00:00Z", "2024-03-05 16:00:00+01:00", "5 March 2024 at 07:34 GMT-4", "45356",
	} {
		if r, ok := parseDate(cell); !ok || r.dayFirst != r.monthFirst || r.dayFirst.Format("2006-01-02") != "2024-03-05" {
			t.Errorf("%q: got %v, %v", cell, r, ok)
		}
	}
	for _, cell := range []string{"", "30", "0.25", "3M", "Mar-24", "2023-02-29", "24-03-05", "13/13/2024", "0001-01-01", "2024-03-0516:00"} {
		if r, ok := parseDate(cell); ok {
			t.Errorf("%q: got %v", cell, r)
		}
	}
}

func TestDropReasons(t *testing.T) {
	day := readDay(t, `years,strike,type,bid,ask
1,100,call,10.40,10.50
1,100,put,5.52,5.62
1,90,put,2.4,2.3
1,90,call,16.6,16.8
1,50,put,0,0.05
1,50,call,52.4,52.6
1,60,call,40,41
1,130,call,101,102
1,140,call,,0.8
1,,call,1,2
0,100,call,1,2
`, flat())
	want := map[string]int{"in the money": 2, "crossed": 1, "zero": 1, "below intrinsic": 1, "above upper bound": 1, "missing value": 2, "expired": 1}
	quotes := day.Surface.Quotes
	if !maps.Equal(day.Dropped, want) || len(quotes) != 2 || quotes[0].Strike != 90 || quotes[1].Type != market.Put || quotes[1].Bid != 5.52 || quotes[1].Ask != 5.62 {
		t.Errorf("got %+v", day)
	}
	for reason, text := range map[string]string{
		"below intrinsic": "0.528,2600,1529.75,4127.83,0.01\n0.528,4100,300,4127.83,0.01",
		"no time value":   "0.5,500,1576.65,2076.65,0\n0.5,2000,150,2076.65,0",
	} {
		if day := readDay(t, "T,K,call,spot,rate\n"+text, Options{}); len(day.Surface.Quotes) != 1 || !maps.Equal(day.Dropped, map[string]int{reason: 1}) {
			t.Errorf("%s: got %+v", reason, day)
		}
	}
}

// Prices made by the textbook formula under random curves, in random row
// order, must give back their volatilities by each way of stating the curves.
func TestPricesGiveBackTheirVolatilities(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	for trial := range 100 {
		vols := map[[2]float64]float64{}
		var rows []string
		for range 4 {
			T, r, q := 0.1+5*rng.Float64(), 0.1*rng.Float64()-0.02, 0.05*rng.Float64()
			F, D := 100*math.Exp((r-q)*T), math.Exp(-r*T)
			curves := fmt.Sprint(r, ",", q)
			if trial%2 == 1 {
				curves = fmt.Sprint(D, ",", F)
			}
			level := 0.2 + 0.3*rng.Float64()
			for range 5 {
				K := 80 + 40*rng.Float64()
				vol := level - 0.05*math.Log(K/F) // a skew too mild for an arbitrage
				s := vol * math.Sqrt(T)
				d := math.Log(F/K)/s + s/2
				rows = append(rows, fmt.Sprintf("%v,%v,%v,%v,100,%s\n", T, K, D*(F*cdf(d)-K*cdf(d-s)), D*(K*cdf(s-d)-F*cdf(-d)), curves))
				vols[[2]float64{T, K}] = vol
			}
		}
		rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		header := "T,K,Call,Put,S," + []string{"rate,dividend", "discount,forward"}[trial%2] + "\n"
		s := readDay(t, header+strings.Join(rows, ""), Options{}).Surface
		if len(s.Quotes) != len(vols) {
			t.Fatalf("kept %d of %d quotes", len(s.Quotes), len(vols))
		}
		for _, q := range s.Quotes {
			if want := vols[[2]float64{q.Maturity, q.Strike}]; math.Abs(q.Vol-want) > 1e-12 || q.Type.Sign()*(q.Strike-s.Market.Forward(q.Maturity)) < 0 {
				t.Fatalf("got %+v, want volatility %v out of the money", q, want)
			}
		}
	}
}

func TestOptionsOverrideTheFile(t *testing.T) {
	day := readDay(t, "date,days,strike,iv,spot,rate,forward\n2024-01-02,30,100,.2,90,.03,95",
		Options{Spot: new(101.0), Rate: new(0.0), Dividend: new(0.0), Date: "2023-01-01", Expiry: "2024-01-01"})
	if s := day.Surface; s.Date != "2023-01-01" || s.Quotes[0].Maturity != 1 || !reflect.DeepEqual(s.Market, market.Flat(101, 0, 0)) {
		t.Errorf("got %+v", s)
	}
	const ambiguous = "date,expiry,strike,iv\n01/01/2023,02/03/2023,100,.2"
	for meaning, days := range map[string]float64{"expiry_dmy": 60, "expiry_mdy": 33} {
		if got := readDay(t, ambiguous, flat(meaning, "expiry")).Surface.Quotes[0].Maturity; got != days/365 {
			t.Errorf("%s: maturity %v, want %v days", meaning, got, days)
		}
	}
}

const twoDays = "date,expiry,strike,iv,spot,rate\n2023-01-03,2024-01-02,100,.2,103,0\n2023-01-02,2024-01-02,100,.3,100,0\n"

func TestSeveralDays(t *testing.T) {
	days, err := Read(strings.NewReader(twoDays), Options{})
	if err != nil || len(days) != 2 || days[0].Surface.Quotes[0].Maturity != 1 || days[1].Surface.Market.Spot != 103 {
		t.Fatalf("got %+v, %v", days, err)
	}
	if got := readDay(t, twoDays, Options{Date: "2023-01-03"}); !reflect.DeepEqual(got, days[1]) {
		t.Errorf("got %+v, want %+v", got, days[1])
	}
}

var refusals = []struct {
	text string
	opts Options
	want string
}{
	{"Dear reader,\nno table here.", flat(), "no header row"},
	{"T,K,iv\n", flat(), "no rows below"},
	{"T,iv\n1,.2", flat(), "--columns strike=NAME"},
	{"K,iv\n100,.2", flat(), "pass --expiry"},
	{"T,K\n1,100", flat(), "--columns vol=NAME"},
	{"T,K,bid,ask\n1,100,5,6", flat(), "call_bid=bid,call_ask=ask"},
	{"T,bid,ask,K,bid,ask\n1,5,6,100,5,6", flat(), `two columns are named "bid"`},
	{"T,K,iv\n1,100,.2", Options{}, "pass --spot and --rate"},
	{"T,K,iv,r\n1,100,.2,0", Options{}, "pass --spot"},
	{"T,K,iv,S\n1,100,.2,100", Options{}, "pass --rate"},
	{"T,K,iv\n1,100,.2", Options{Spot: new(0.0)}, "spot is 0"},
	{"T,K,iv\n1,100,.2", Options{Date: "1/2/2024"}, "--date is"},
	{"T,K,iv\n1,100,.2", flat("colour", "K"), `meaning is "colour"`},
	{"T,K,iv\n1,100,.2", flat("strike", "X"), `strike is "X", must be a name in the header`},
	{"T,K,iv\n1,100,.2", flat("strike", "K", "vol", "k"), "must give each once"},
	{"T,K,iv\n1,100,.2\n1,abc,.2\n1,90,.2", flat(), `line 3: K is "abc", must be a number`},
	{"T,K,iv\n1,100,.2\n1,90,oops", flat(), `line 3: iv is "oops"`},
	{"T,K,iv\n1,100,.2\n1,90", flat(), "line 3: \"1,90\" has 2 of the header's 3 cells"},
	{"T,K,iv\n1,100,0,2", flat(), "line 2: more cells"},
	{"T,K,iv\n1,-100,.2", flat(), "must be positive"},
	{"T,K,iv\n1,100,-.2", flat(), "must not be negative"},
	{"T,K,iv\n1,95,.2\n1,95%,.2", flat(), "not a percentage"},
	{"T,K,iv,type\n1,100,.2,straddle", flat(), "must be call or put"},
	{"T,K,iv\n1,100,0\n0,100,.2", flat(), "all were dropped (expired: 1, zero: 1)"},
	{"maturity,K,iv\n30,100,.2", flat(), `line 2: maturity is "30", which may be days or years: pass --columns days=maturity`},
	{"expiry,K,iv\n1,100,.2", flat(), "days or years"},
	{"years,K,iv\n365,100,.2", flat(), "at most 100 years"},
	{"T,K,iv\n1,90,.2\n1,95,.2\n1,100,20", flat(), `line 4: iv is "20", which may be a percentage or a decimal`},
	{"T,K,vol\n1,100,250", flat(), "may be a volume"},
	{"T,K,iv,S,r\n1,100,.2,100,0.5", Options{}, "--columns rate_percent=r or rate_decimal=r"},
	{"T,K,iv,S,r\n1,100,20.5,100,0.1", Options{}, "rate_percent"},
	{"T,K,iv,dividend\n1,100,.2,1.5", flat(), "dividend_percent"},
	{"T,K,iv,cont. dividend\n1,100,.2,.02", flat(), "may set the forward"},
	{"expiry,K,iv\n2024-01-02,100,.2", flat(), "pass --date"},
	{"date,expiry,K,iv\n01/02/2024,01/03/2024,100,.2", flat(), "date_dmy=date or date_mdy=date"},
	{"date,expiry,K,iv\n13/02/2024,03/15/2024,100,.2", flat(), "order of the other dates"},
	{"date,T,K,iv\n2024-02-30,1,100,.2", flat(), "must be a date"},
	{twoDays, Options{Date: "2023-01-04"}, "2023-01-02 to 2023-01-03"},
	{"T,K,iv\n1,100,.2\n2,100,.2", Options{Date: "2023-01-01", Expiry: "2024-01-01"}, "leave out --expiry"},
	{"T,K,iv,S,r\n1,100,.2,100,0\n1,90,.2,150,0", Options{}, "line 3: spot is 150, but 100"},
	{"T,K,iv,S,r\n1,100,.2,100,0\n1,90,.2,100,.03", Options{}, "line 3: rate is 0.03"},
	{"T,K,iv,ticker\n1,100,.2,AAA\n1,90,.2,BBB", flat(), "pick one with --underlying"},
	{"T,K,iv,F\n1,100,.2,4000", flat(), "check --spot"},
	{"T,K,iv\n1,0.95,.2", flat(), "same unit"},
	{"T,K,call\n1,60,.43\n1,70,.34\n1,80,.25\n1,90,.17", flat(), "under half its intrinsic value"},
	{"T,K,call\n1,90,1670\n1,100,1045\n1,110,604\n1,120,325", flat(), "above its upper bound"},
	{"T,K,iv\n1,80,.2\n1,90,.2\n1,100,.2\n1,110,.2\n1,80,.3\n1,90,.3\n1,100,.3\n1,110,.3", flat(), "line 6: quotes the option of line 2 again"},
	{"T,K,call,put,S\n1,100,8.6525,6.7309,100", Options{}, "parity does not settle one: pass --rate"},
	{"T,K,iv,ticker\n1,100,.2,AAA", Options{Underlying: "B"}, `must be one of the file's: "AAA"`},
	{"T,K,iv\n1,100,.2", Options{MinMaturity: 2, MaxMaturity: 1}, "--max-maturity is 1"},
	{"T,K,iv\n1,100,.2", Options{Margined: true, Rate: new(0.1)}, "left out with --margined"},
	{",90,100,110\n1M,.2,.2,.2", Options{Spot: new(104.0), Rate: new(0.0)}, "strike=columns or moneyness=columns"},
	{"% of fwd,1M,3M\n0.9,.2,.2", flat(), "pass --columns forward_moneyness=rows"},
	{"T,K/F,call\n1,0.9,12", flat(), "read only with volatilities"},
	{",10,25,ATM\n1M,.2,.2,.2", flat(), `the label "ATM" among numbers`},
	{"strike,1M,3M\n80,20.1,21\n120,0.1,0.9", flat(), "call_price=cells"},
	{"tenor,ATM,25D RR\n1M,.2,-.01", flat(), `line 2: "25D RR" needs the volatility at the money, and both`},
	{"tenor,25P,ATM,25C\nON,2.4,2.2,2.5", flat(), "may be a percentage or a decimal"},
	{"T,delta,iv\n1,125,.2", flat(), `line 2: delta is "125", must be a delta`},
	{"T,K,type,iv\n1,100,0,.2\n1,100,1,.21", flat(), `line 2: type is "0", and the prices do not show`},
	{"Expiry: 3M\nK,iv\n100,.2\nJune\n110,.2", flat(), `line 4: "June" has 1 of the header's 2 cells`},
	{"Ticker: AAA\nT,K,iv\n1,100,.2\nTicker: BBB\n1,90,.2", flat(), `"AAA, BBB": pick one`},
	{"T,K,Call Bid,Call Ask,Put Bid,Put Ask,S\n1,100,8,9,6,,100", Options{}, `line 1: the puts are left out because column "Put Ask" is empty`},
	{`{"a":1,` + "\n" + `"b":[1,}`, flat(), "line 2, column 8: is not valid JSON"},
	{`[{"T":1,"K":100,"iv":0.2},`, flat(), "ends too early"},
	{`[{"T":1,"Basis":100,"Vola":0.2}]`, flat(), `among "Basis, Vola", with --columns`},
	{`[{"T":1,"K":100,"iv":0.2},{"T":1,"K":110,"iv":"high"}]`, flat(), `record 2: iv is "high"`},
	{`{"T":1,"strike":[90,100],"iv":[0.2]}`, flat(), `list "iv" has 1 values, must have as many as "strike"`},
	{`{"strikes":[90,100],"years":[1,2],"vols":[[0.2,0.2],[0.3,0.3]]}`, flat(), "is square"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		if _, err := Read(strings.NewReader(c.text), c.opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
	if _, err := Read(nil, Options{}); err == nil || !strings.Contains(err.Error(), "nil") {
		t.Errorf("got %v", err)
	}
	dir := t.TempDir()
	if _, err := ReadFile(dir, Options{}); err == nil || !strings.HasPrefix(err.Error(), dir+": is a directory") {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(twoDays, false)
	for _, text := range layouts {
		f.Add(text, false)
	}
	f.Add("T;K;call;put;df;F\n3M;100;5,1;4;0,99;101\n1Y;90;15;3;0,95;102\n", true)
	for _, c := range slices.Concat(sheets, documents) {
		f.Add(strings.ReplaceAll(fill(c.template), "2025", "2023"), false)
	}
	for _, c := range refusals {
		f.Add(c.text, c.opts.Spot != nil)
	}
	f.Fuzz(func(t *testing.T, text string, withOptions bool) {
		var opts Options
		if withOptions {
			opts = Options{Spot: new(100.0), Date: "2023-01-02"}
			if !strings.Contains(text, "df") {
				opts.Rate = new(0.05)
			}
		}
		days, err := Read(strings.NewReader(text), opts)
		if err != nil {
			if strings.Contains(err.Error(), "\n") || len(err.Error()) > 1000 {
				t.Fatalf("error is not one short line: %q", err)
			}
			return
		}
		if len(days) == 0 {
			t.Fatal("no day and no error")
		}
		for _, day := range days {
			if err := day.Surface.Validate(); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestOnePriceAnOptionCountsAsPrices(t *testing.T) {
	days, err := Read(strings.NewReader("T,K,type,settlement\n1,110,C,6\n1,120,C,3"), flat())
	if err != nil || days[0].Surface.Quoted != market.AsPrices {
		t.Errorf("got %+v, %v", days, err)
	}
}
