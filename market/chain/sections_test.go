package chain

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

var (
	repeated    = regexp.MustCompile(`(?s)«(\d+)(.*?)(?:¦(.*?))?»`)
	placeholder = regexp.MustCompile(`<([^<>]+)>`)
)

// fill writes a file of the market of testdata/README.md. «98 ROW¦SEPARATOR» repeats a row for nine strikes at
// 98 days, on lines of their own by default. In it, <k> is the strike, <cb> the call's bid, <p> the put's price,
// <v> the volatility and so on; <c280> is the call at 280 days; anything else is a layout for the expiry.
func fill(template string) string {
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	values := func(days, k float64) map[string]string {
		t := days / 365
		f, d, vol := trueForward(t), math.Exp(-0.04*t), trueVol(k, t)
		d1 := math.Log(f/k)/(vol*math.Sqrt(t)) + vol*math.Sqrt(t)/2
		call := d * (f*cdf(d1) - k*cdf(d1-vol*math.Sqrt(t)))
		put := call - d*(f-k)
		v := map[string]string{"k": fmt.Sprint(k), "k8": fmt.Sprintf("%08.0f", 1000*k), "i": fmt.Sprint((k - 4600) / 100), "v": fmt.Sprintf("%.5f", vol),
			"ccoin": fmt.Sprintf("%.6f", call/d/f), "pcoin": fmt.Sprintf("%.6f", put/d/f)}
		for name, x := range map[string]float64{"c": call, "cb": call - 0.3, "ca": call + 0.3, "p": put, "pb": put - 0.3, "pa": put + 0.3, "f": f, "v%": 100 * vol, "vb": 100*vol - 1, "va": 100*vol + 1} {
			v[name] = fmt.Sprintf("%.2f", x)
		}
		return v
	}
	return repeated.ReplaceAllStringFunc(template, func(match string) string {
		parts := repeated.FindStringSubmatch(match)
		days, _ := strconv.ParseFloat(parts[1], 64) // the pattern has passed it
		expiry := time.Date(2025, 3, 14+int(days), 0, 0, 0, 0, time.UTC)
		var rows []string
		for k := 4600.0; k <= 5400; k += 100 {
			own, late := values(days, k), values(280, k)
			own["unix"] = fmt.Sprint(expiry.Unix())
			rows = append(rows, placeholder.ReplaceAllStringFunc(strings.TrimPrefix(parts[2], " "), func(name string) string {
				name = name[1 : len(name)-1]
				return cmp.Or(own[name], late[strings.TrimSuffix(name, "280")], expiry.Format(name))
			}))
		}
		return strings.Join(rows, cmp.Or(parts[3], "\n"))
	})
}

type sample struct {
	name, template string
	opts           Options
	reading
}

func checkSamples(t *testing.T, samples []sample) {
	t.Helper()
	for _, c := range samples {
		t.Run(c.name, func(t *testing.T) { c.check(t, readDay(t, fill(c.template), c.opts)) })
	}
}

var withMarket = Options{Spot: new(5000.0), Rate: new(0.04), Dividend: new(0.015), Date: "2025-03-14"}

var sheets = []sample{
	{"broker with the share's figures", `Stock quote and option quote for SPX on 3/14/25 16:10:00
UNDERLYING
LAST,LX,Net Chng,BID,BX,ASK,AX,Size,Volume
5000,P,+1.00,4999.5,C,5000.5,P,1 x 1,"1,000"
UNDERLYING EXTRA INFO
Yield,PE,Div,Div.Freq,Ex Div.Date,52High
1.2%,25.1,1.75,Q,2/7/25,6100
20 JUN 25  (98)  100 (Weeklys)
,,Impl Vol,Delta,LAST,LX,BID,ASK,Exp,Strike,BID,ASK,Impl Vol,Delta,LAST,LX,,
«98 ,,<v%>%,.5,<c>,C,<cb>,<ca>,<2 Jan 06>,<k>,<pb>,<pa>,--,-.5,,P,,»
19 DEC 25  (280)  100
,,Impl Vol,Delta,LAST,LX,BID,ASK,Exp,Strike,BID,ASK,Impl Vol,Delta,LAST,LX,,
«280 ,,<v%>%,.5,<c>,C,<cb>,<ca>,<2 Jan 06>,<k>,<pb>,<pa>,--,-.5,,P,,»`, Options{}, reading{both, 18, nil}},
	{"captions that are bare dates", "Last: 5000\nAs of 14 March 2025\nJune 20, 2025\nBid,Ask,Strike,Bid,Ask\n«98 <cb>,<ca>,<k>,<pb>,<pa>»\nDecember 19, 2025\n«280 <cb>,<ca>,<k>,<pb>,<pa>»", Options{}, reading{both, 18, nil}},
	{"two bare dates over the first table", "SPX 2025-03-14\n2025-06-20\nStrike,Call,Put\n«98 <k>,<c>,<p>»\n2025-12-19\nStrike,Call,Put\n«280 <k>,<c>,<p>»", withSpot, reading{both, 18, []string{"taken for the quote date"}}},
	{"captions that repeat a column", "20 Jun 2025\nExpiry,Strike,Call,Put\n«98 <2006-01-02>,<k>,<c>,<p>»\n19 Dec 2025\n«280 <2006-01-02>,<k>,<c>,<p>»", withSpotAndDate, reading{both, 18, nil}},
	{"captions with numbers", "Date,14.03.2025\nExpiry,20.06.2025,Forward,5033.67\nStrike,Vol\n«98 <k>,<v>»\nExpiry,19.12.2025,Forward,5096.82\n«280 <k>,<v>»", Options{Spot: new(5000.0), Rate: new(0.04)}, reading{both, 18, nil}},
	{"captions of tenors", "Spot;5000\nRate (%);4\nDividend yield;1,5%\nMaturity: 98 days\nStrike;IV\n«98 <k>;<v>»\nMaturity: 280 days\nStrike;IV\n«280 <k>;<v>»", Options{}, reading{both, 18, nil}},
	{"types within expiries", `Expiration: Jun 20 2025
Call Options
Strike,Bid,Ask
«98 <k>,<cb>,<ca>»
Total,9,9
Put Options
Strike,Ask,Bid
«98 <k>,<pa>,<pb>»
Expiration: Dec 19 2025
Call Options
Strike,Bid,Ask
«280 <k>,<cb>,<ca>»
Put Options
Strike,Ask,Bid
«280 <k>,<pa>,<pb>»`, withSpotAndDate, reading{both, 18, nil}},
	{"expiries within types", "Puts\nStrike,Last\n2025-06-20\n«98 <k>,<p>»\n2025-12-19\n«280 <k>,<p>»\nCalls\n2025-06-20\n«98 <k>,<c>»\n2025-12-19\n«280 <k>,<c>»", withSpotAndDate, reading{both, 18, nil}},
	{"the spot among the quotes", "Expires Jun 20 2025\nLast,Bid,Ask,Strike,Last,Bid,Ask\n«98 <c>,<cb>,<ca>,<k>,<p>,<pb>,<pa>»\nCurrent price: 5000\nExpires Dec 19 2025\n«280 <c>,<cb>,<ca>,<k>,<p>,<pb>,<pa>»", Options{Date: "2025-03-14"}, reading{both, 18, nil}},
	{"the date in a footer", "Strike,Type,Bid,Ask,Exp Date\n«98 <k>,Call,<cb>,<ca>,<01/02/06>\n<k>,Put,<pb>,<pa>,<01/02/06>»\n\"Downloaded from a site as of 03-14-2025 04:15pm CDT\"", withSpot, reading{june, 9, nil}},
	{"comments", "# date: 2025-03-14\n# spot = 5000\n# expiry: 2025-06-20\nstrike,call,put\n«98 <k>,<c>,<p>»\n# expiry: 2025-12-19\n«280 <k>,<c>,<p>»", Options{}, reading{both, 18, nil}},
	{"unlabelled tables side by side", "Expiry,Strike,Bid,Ask,IV,,Strike,Bid,Ask,IV\n«98 <2006-01-02>,<k>,<pb>,<pa>,<v>,,<k>,<cb>,<ca>,<v>»", withSpotAndDate, reading{june, 9, []string{"read as puts", "read as calls"}}},
	{"tables of unequal length", "Calls,,,,Puts\nTicker,Strike,Last,,Ticker,Strike,Last\n20-Jun-25 (98d); CSize 100; ; IDiv 1.50; R 4.00; FF 0\n«98 SPX <1/2/06> C<k>,<k>,<c>,,SPX <1/2/06> P<k>,<k>,<p>»\n,,,,SPX 6/20/25 P5500,5500,506.45", withSpot, reading{june, 9, nil}},
	{"mirrored around two strikes", "days,Bid,Ask,Strike,Strike,Bid,Ask\n«98 98,<cb>,<ca>,<k>,<k>,<pb>,<pa>»", withSpot, reading{june, 9, []string{"read as calls", "read as puts"}}},
	{"a strike for each side", "days,call_strike,call_price,put_strike,put_price\n«98 98,<k>,<c>,<k>,<p>»", withSpot, reading{june, 9, nil}},
	{"expiries over one strike", ",2025-06-20,,2025-12-19,\nStrike,Call,Put,Call,Put\n«98 <k>,<c>,<p>,<c280>,<p280>»", withSpotAndDate, reading{both, 18, nil}},
	{"saved by pandas", "Calls,Unnamed: 1,Unnamed: 2,Puts,Unnamed: 4,Unnamed: 5\nStrike,Bid,Ask,Strike.1,Bid.1,Ask.1\n20-Jun-25 (98d); CSize 100,,,,,\n«98 <k>,<cb>,<ca>,<k>,<pb>,<pa>»", withSpot, reading{june, 9, nil}},
	{"a header of three rows", ",,call,call,put,put\n,,bid,ask,bid,ask\ndays,strike,,,,\n«98 98,<k>,<cb>,<ca>,<pb>,<pa>»", withSpot, reading{june, 9, nil}},
	{"types below quotes", "Days,Strike,Bid,,Ask,\n,,Call,Put,Call,Put\n«98 98,<k>,<cb>,<pb>,<ca>,<pa>»", withSpot, reading{june, 9, nil}},
	{"names broken over two rows", "Expiry,Strike,Option,Open,Settle\nDate,Price,Type,Price,Price\n«98 <20060102>,<k>,C,1,<c>\n<20060102>,<k>,P,1,<p>»", withSpotAndDate, reading{june, 9, nil}},
	{"the strike between two titles", "Expiry: 2025-06-20\nCalls,,Strike,Puts,\nBid,Ask,,Bid,Ask\n«98 <cb>,<ca>,<k>,<pb>,<pa>»", withSpotAndDate, reading{june, 9, nil}},
	{"written by R", "days strike call put\n1 98 4500 582.32 54.16\n2 98 5500 45.11 506.45\n«98 3<i> 98 <k> <c> <p>»", withSpot, reading{june, 11, nil}},
	{"flattened by pandas", "details.contract_type,details.expiration_date,details.strike_price,last_quote.bid,last_quote.ask,underlying_asset.price\n«98 call,<2006-01-02>,<k>,<cb>,<ca>,5000\nput,<2006-01-02>,<k>,<pb>,<pa>,5000»", Options{Date: "2025-03-14"}, reading{june, 9, nil}},
	{"a ticker that is a label", "name,strike,days,call,put\n«98 RF,<k>,98,<c>,<p>»", withSpot, reading{june, 9, nil}},
	{"sides named apart", "days,Strike,Bid,Ask,Strike.1,Bid.1,Ask.1\n«98 98,<k>,<cb>,<ca>,<k>,<pb>,<pa>»",
		Options{Spot: new(5000.0), Columns: map[string]string{"call_bid": "Bid", "call_ask": "Ask", "put_bid": "Bid.1", "put_ask": "Ask.1"}}, reading{june, 9, nil}},
	{"captions that count days", "Strike,Call,Put\nJun-25 (98d)\n«98 <k>,<c>,<p>»\nDec-25 (280d)\n«280 <k>,<c>,<p>»", withSpot, reading{both, 18, nil}},
	{"a forward for one expiry of two", "Expiry: 2025-06-20,Forward: 5033.67\nexpiry,strike,call,put\n«98 <2006-01-02>,<k>,<c>,<p>»\n«280 <2006-01-02>,<k>,<c>,<p>»", withSpotAndDate, reading{both, 18, []string{"not used for the options of other expiries"}}},
	{"truth values", "days,strike,flag,type,mid\n«98 98,<k>,x,False,<c>\n98,<k>,x,True,<p>»", withSpot, reading{june, 9, []string{"False is a call and True is a put"}}},
	{"signs for types", "days,strike,cp,mid\n«98 98,<k>,-1.0,<p>\n98,<k>,1.0,<c>»", withSpot, reading{june, 9, []string{"-1.0 is a put and 1.0 is a call"}}},
	{"unclear dates beside symbols", "date,expiry,symbol,bid,ask\n«49 14/03/2025,<02/01/2006>,SPX<060102>C<k8>,<cb>,<ca>\n14/03/2025,<02/01/2006>,SPX<060102>P<k8>,<pb>,<pa>»", withSpot, reading{[]float64{49}, 9, nil}},
	{"an exchange's file with unread symbols", `TradDt,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,FinInstrmNm,ClsPric,UndrlygPric,SttlmPric
2025-03-14,IDF,NIFTY,2025-06-20,,,NIFTY25JUNFUT,5033,5000,5033
2025-03-14,STF,TCS,2025-06-20,,,TCS25JUNFUT,33,30,33
«98 2025-03-14,IDO,NIFTY,2025-06-20,<k>,CE,NIFTY25JUN<k>CE,1,5000,<c>
2025-03-14,IDO,NIFTY,2025-06-20,<k>,PE,NIFTY25JUN<k>PE,1,5000,<p>»`, Options{}, reading{june, 9, nil}},

	{"matrices of bids and asks", "Bid\nStrike,98D,280D\n«98 <k>,<vb>,<vb280>»\nAsk\nStrike,98D,280D\n«98 <k>,<va>,<va280>»", withMarket, reading{both, 18, nil}},
	{"a matrix with curves below its header", "Spot,5000,Date,2025-03-14\n,2025-06-20,2025-12-19\nForward,5033.67,5096.82\nRate,4%,4%\n«98 <k>,<v>,<v280>»", Options{}, reading{both, 18, nil}},
	{"strikes below moneyness", "Exp Date,ImpFwd,95%,ATM,105%\n,,4750,5000,5250\n20 Jun 2025,5033.67,21.585,20.17,19.019\n,,4750,5000,5250\n19 Dec 2025,5096.82,21.96,20.494,19.295",
		Options{Spot: new(5000.0), Rate: new(0.04), Date: "2025-03-14"}, reading{both, 6, []string{"no label", "strike / spot"}}},
	{"deltas of puts and calls", "Tenor,10DP,25D Put,ATM,25C,10 delta call\n98D,24.915,21.954,20,18.463,17.564", withMarket, reading{june, 5, []string{"forward deltas"}}},
	{"deltas down", "Delta,98D,280D\n-0.25,0.21954,0.23494\n0.25,0.18463,0.17636\n0.5,0.19869,0.19639", withMarket, reading{both, 6, []string{"forward deltas"}}},
	{"deltas in a column", "days,delta,impl_volatility,cp_flag\n98,-25,0.21954,P\n98,50,0.19869,C\n98,25,0.18463,C", withMarket, reading{june, 3, []string{"forward deltas"}}},
	{"spreads in any order", "r_for,bf_25,atm,r_dom,expiry,rr_25\n%,%,%,%,,%\n1.5,0.209,20,4,98D,-3.49", withSpot, reading{june, 3, []string{"smile strangle", "forward deltas"}}},
	{"dashes for units", "Strike,98D,280D\n,-,-\n«98 <k>,<v>,<v280>»", withMarket, reading{both, 18, nil}},
	{"spreads down", ",98D,280D\nATM,20%,20%\n25D RR,-3.49%,-5.858%\n25D BF,0.209%,0.565%", withMarket, reading{both, 6, []string{"smile strangle", "forward deltas"}}},
	{"spreads at two deltas", "Tenor;rd;rf;ATM;RR25;RR10;Fly25;Fly10\n98D;4;1,5;20;-3,49;-7,351;0,209;1,24", withSpot, reading{june, 5, []string{"smile strangle", "forward deltas"}}},
}

func TestBlocksOfASheet(t *testing.T) { checkSamples(t, sheets) }
