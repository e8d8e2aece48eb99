package chain

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// The fixtures are of 2 January 2024: spot 400, rate 4%, dividend 1.5%, volatility 25%.
var quoteDate = time.Date(2024, 1, 2, 0, 0, 0, 0, time.UTC)

func black(days, strike float64) (call, put, forward float64) {
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	t := days / 365
	f, d, s := 400*math.Exp(0.025*t), math.Exp(-0.04*t), 0.25*math.Sqrt(t)
	d1 := math.Log(f/strike)/s + s/2
	return d * (f*cdf(d1) - strike*cdf(d1-s)), d * (strike*cdf(s-d1) - f*cdf(-d1)), f
}

// fixture fills in the row for each of 9 strikes at each number of days.
func fixture(head, row string, days ...float64) string {
	for _, n := range days {
		expiry := quoteDate.AddDate(0, 0, int(n))
		for k := 360.0; k <= 440; k += 10 {
			c, p, f := black(n, k)
			head += "\n" + strings.NewReplacer("{k}", fmt.Sprint(k), "{k8}", fmt.Sprintf("%08.0f", 1000*k), "{f}", fmt.Sprint(f), "{days}", fmt.Sprint(n),
				"{c}", fmt.Sprintf("%.4f,%.4f", c-0.01, c+0.01), "{p}", fmt.Sprintf("%.4f,%.4f", p-0.01, p+0.01),
				"{ccoin}", fmt.Sprint(c/f*math.Exp(0.04*n/365)), "{pcoin}", fmt.Sprint(p/f*math.Exp(0.04*n/365)),
				"{iso}", expiry.Format(time.DateOnly), "{occ}", expiry.Format("060102"), "{coin}", strings.ToUpper(expiry.Format("2Jan06")),
				"{cboe}", expiry.Format("0602")+string(rune('A'+expiry.Month()-1))).Replace(row)
		}
	}
	return head + "\n"
}

func packed(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text)) // a bytes.Buffer does not fail
	_ = w.Close()
	return b.String()
}

func workbook(t *testing.T, sheets map[string]string) string {
	book := excelize.NewFile()
	for name, text := range sheets {
		if _, err := book.NewSheet(name); err != nil {
			t.Fatal(err)
		}
		for i, line := range strings.Split(text, "\n") {
			if err := book.SetSheetRow(name, fmt.Sprint("A", i+1), new(strings.Split(line, ","))); err != nil {
				t.Fatal(err)
			}
		}
	}
	b, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return b.String()
}

var layouts = map[string]string{
	"old.csv":      fixture("SPX (S&P 500 INDEX),400,+1.2,\nJan 02 2024 @ 14:03 ET,\nCalls,Bid,Ask,Puts,Bid,Ask,", "24 {k} (SPX{cboe}{k}-E),{c},,{p},", 73, 365),
	"new.csv":      fixture("INDEX,Last: 400\n\"Date: January 2, 2024, 3:11 AM EST\",Bid: 1\nExpiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask", "{iso},SPX{occ}C{k8},{c},{k},SPX{occ}P{k8},{p}", 73, 365),
	"roots.csv":    fixture("date,spot,contractSymbol,bid,ask", "2024-01-02,400,SPXW{occ}C{k8},1,2\n2024-01-02,400,SPX   {occ}C{k8},{c}\n2024-01-02,400,SPX   {occ}P{k8},{p}", 73, 365),
	"brackets.csv": fixture("[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]", " 2024-01-02, 400, {iso}, {days}, {c}, {k}, {p}", 73, 365),
	"wrds.csv":     fixture("date,exdate,cp_flag,strike_price,best_bid,best_offer,spot", "20240102,{iso},C,{k}000,{c},400\n20240102,{iso},P,{k}000,{p},400", 73, 365),
	"mirror.csv":   fixture("Spot: 400\ndays,bid,ask,strike,bid.1,ask.1", "{days},{p},{k},{c}", 73, 365),
	"suffix.csv":   fixture("expiry,strike,bid,ask,spot", "{days},{k}C,{c},400\n{days},{k}P,{p},400", 73, 365),
	"coin.csv":     fixture("date,instrument_name,mark_price,underlying_price,index_price", "2024-01-02,BTC-{coin}-{k}-C,{ccoin},{f},400\n2024-01-02,BTC-{coin}-{k}-P,{pcoin},{f},400", 73, 365),

	"chain-15-Mar-2024.csv": fixture("As of,2024-01-02,Spot,400\nCALLS,,PUTS\n,BID,ASK,STRIKE,BID,ASK,", ",{c},{k},{p},", 73),
}

func TestLayouts(t *testing.T) {
	const head = "Date: 2024-01-02\nExpiry: 2024-03-15\nSpot: 400\nstrike,bid,ask"
	files := map[string]string{
		"old.gz":    packed(layouts["old.csv"]),
		"book.xlsx": workbook(t, map[string]string{"Calls": fixture(head, "{k},{c}", 73), "Puts": fixture(head, "{k},{p}", 73), "Notes": "none"}),
	}
	for name, text := range layouts {
		files[name] = text
	}
	for name, text := range files {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		days, err := ReadFile(path, Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		for _, e := range days[0].Expiries {
			_, _, forward := black(365*e.Maturity, 400)
			if e.Maturity != 0.2 && e.Maturity != 1 || e.Quotes != 9 || math.Abs(e.Forward-forward) > 0.001 || math.Abs(e.ATMVol-0.25) > 1e-4 {
				t.Errorf("%s: got %+v, want forward %v", name, e, forward)
			}
		}
	}
}

func TestMatrices(t *testing.T) {
	for _, text := range []string{
		",0.25,1\n360,.3,.28\n440,.2,.22",
		"Surface\nStrike;3M;1Y\n360;30,0;28\n440;20,0;22\nSource: a desk",
		"tenor,90%,110%\n3 months,30%,20%\n1y,28%,22%",
		"T\\moneyness,0.9,1.1\n0.25,.3,.2\n1,.28,.22",
		"date,strike,3M,1Y\n2024-01-02,360,.3,.28\n2024-01-02,440,.2,.22",
		"90,110\n3M,30,20\n12M,28,22",
	} {
		quotes := readDay(t, text, Options{Spot: new(400.0), Rate: new(0.0)}).Surface.Quotes
		got := ""
		for _, q := range quotes {
			got += fmt.Sprintf("%v %.6g %v;", q.Maturity, q.Strike, q.Vol)
		}
		if got != "0.25 360 0.3;0.25 440 0.2;1 360 0.28;1 440 0.22;" {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

// Noise within the spread and one stale strike in each expiry must not bend the rates, even at two days.
func TestRatesFromNoisyQuotes(t *testing.T) {
	testtool.NeedLong(t)
	rng := rand.New(rand.NewPCG(3, 4))
	for range 50 {
		text := "days,strike,call_bid,call_ask,put_bid,put_ask"
		for _, n := range []float64{2, 30, 180, 365} {
			for k := 340.0; k <= 460; k += 5 {
				c, p, _ := black(n, k)
				if c, p = c+0.05*rng.NormFloat64(), p+0.05*rng.NormFloat64(); k == 350 {
					c += 20
				}
				text += fmt.Sprintf("\n%v,%v,%.2f,%.2f,%.2f,%.2f", n, k, max(c-0.2, 0), max(c, 0)+0.2, max(p-0.2, 0), max(p, 0)+0.2)
			}
		}
		for _, e := range readDay(t, text, Options{Spot: new(400.0)}).Expiries {
			if r := -math.Log(e.Discount) / e.Maturity; math.Abs(r-0.04) > 0.005 {
				t.Fatalf("rate is %v at %+v", r, e)
			}
		}
	}
}

func TestArbitrageDropsTheOddQuote(t *testing.T) {
	for _, odd := range []string{"365,405,1,1.1", "365,405,60,61"} {
		day := readDay(t, fixture("days,strike,bid,ask\n"+odd, "{days},{k},{c}", 365), Options{Spot: new(400.0), Rate: new(0.04), Dividend: new(0.04), Columns: map[string]string{"call_bid": "bid", "call_ask": "ask"}})
		if day.Dropped["arbitrage"] != 1 || len(day.Surface.Quotes) != 9 || strings.Contains(fmt.Sprint(day.Surface.Quotes), " 405 ") {
			t.Errorf("%s: got %+v", odd, day)
		}
	}
}

func TestStaleQuotesAndUnusableDays(t *testing.T) {
	days, err := Read(strings.NewReader(`date,T,K,type,last,last trade date
2024-01-02,1,110,C,5,2024-01-02
2024-01-02,1,120,C,3,2023-12-01
2024-01-03,1,110,C,0,2024-01-03`), flat())
	if err != nil || len(days) != 1 || days[0].Dropped["stale"] != 1 || !strings.Contains(fmt.Sprint(days[0].Warnings), "left out 2024-01-03: no usable quote") {
		t.Errorf("got %+v, %v", days, err)
	}
}

func TestOversizedWorkbookIsRefusedUnread(t *testing.T) {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	if _, err := w.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: 1 << 30}); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	if _, err := Read(&b, Options{}); err == nil || !strings.Contains(err.Error(), "limit of 128 MiB") {
		t.Errorf("got %v", err)
	}
}
