package chain

import "testing"

const stamp = "1741982400" // 2025-03-14 20:00 UTC

var documents = []sample{
	{"records", `[«98 {"date":` + stamp + `000,"expiry":<unix>000,"strike":<k>,"call":<c>,"put":<p>,"spot":5000,"volume":NaN}¦,»]`, Options{}, reading{june, 9, nil}},
	{"lines", `«98 {"days":98,"K":<k>,"type":"C","bid":<cb>,"ask":<ca>}` + "\n" + `{"days":98,"type":"P","K":<k>,"bid":<pb>,"ask":<pa>}»`, withSpot, reading{june, 9, nil}},
	{"pandas columns", `{"days":{«98 "<i>":98¦,»},"strike":{«98 "<i>":<k>¦,»},"call":{«98 "<i>":<c>¦,»},"put":{«98 "<i>":<p>¦,»},"note":{«98 "<i>":null¦,»}}`, withSpot, reading{june, 9, nil}},
	{"pandas index", `{«98 "<i>":{"days":98,"strike":<k>,"call":<c>,"put":<p>}¦,»}`, withSpot, reading{june, 9, nil}},
	{"pandas split", `{"columns":["days","strike","call","put"],"index":[«98 <i>¦,»],"data":[«98 [98,<k>,<c>,<p>]¦,»]}`, withSpot, reading{june, 9, nil}},
	{"pandas table", `{"schema":{"fields":[{"name":"strike","type":"integer"}],"primaryKey":["index"]},"data":[«98 {"index":<i>,"expiry":"<2006-01-02>T00:00:00.000","strike":<k>,"call":<c>,"put":<p>}¦,»]}`, withSpotAndDate, reading{june, 9, nil}},
	{"rows", `[["days","strike","call","put"],«98 [98,<k>,<c>,<p>]¦,»]`, withSpot, reading{june, 9, nil}},
	{"lists", `{"s":"ok","optionSymbol":[«98 "SPX<060102>C<k8>","SPX<060102>P<k8>"¦,»],"side":[«98 "call","put"¦,»],"mid":[«98 <c>,<p>¦,»],"updated":[«98 ` + stamp + `,` + stamp + `¦,»],"underlyingPrice":[«98 5000,5000¦,»]}`, Options{}, reading{june, 9, nil}},
	{"maps", `{"as_of":"2025-03-14","spot":5000,"chains":{"2025-06-20":{"calls":{«98 "<k>":{"bid":<cb>,"ask":<ca>}¦,»},"puts":{«98 "<k>":{"bid":<pb>,"ask":<pa>}¦,»}},
		"2025-12-19":{«280 "<k>":{"call":{"bid":<cb>,"ask":<ca>},"put":{"bid":<pb>,"ask":<pa>}}¦,»}}}`, Options{}, reading{both, 18, nil}},
	{"maps by ticker and day", `{"NDX":{"2025-03-14":[{"expiry":"2025-06-20","strike":1,"call":1}]},"SPX":{"2025-03-14":[«98 {"expiry":"<2006-01-02>","strike":<k>,"call":<c>,"put":<p>}¦,»]}}`, Options{Spot: new(5000.0), Underlying: "SPX"}, reading{june, 9, nil}},
	{"a map of volatilities", `{"spot":5000,"rate":0.04,"dividend_yield":0.015,"vols":{"98D":{«98 "<k>":<v>¦,»},"280D":{«280 "<k>":<v>¦,»}}}`, Options{}, reading{both, 18, nil}},
	{"a matrix", `{"spot":5000,"r":0.04,"q":0.015,"strikes":[«98 <k>¦,»],"maturities":[0.268493,0.767123],"vols":[[«98 <v>¦,»],[«280 <v>¦,»]]}`, Options{}, reading{both, 18, nil}},
	{"a smile for each expiry", `{"spot":5000,"rate":0.04,"slices":[{"days":98,"forward":5033.67,"strikes":[«98 <k>¦,»],"vols":[«98 <v>¦,»]}]}`, Options{}, reading{june, 9, nil}},
	{"Yahoo", `{"optionChain":{"result":[{"underlyingSymbol":"^SPX","expirationDates":[1750377600],"strikes":[«98 <k>¦,»],
		"quote":{"quoteType":"INDEX","currency":"USD","regularMarketPrice":5000,"regularMarketTime":` + stamp + `,"bid":4990,"ask":5002,"dividendRate":7.1,"dividendYield":1.3,"corporateActions":[],"symbol":"^SPX"},
		"options":[{"expirationDate":1750377600,
		"calls":[«98 {"contractSymbol":"SPX<060102>C<k8>","strike":{"raw":<k>,"fmt":"x"},"currency":"USD","lastPrice":1,"bid":<cb>,"ask":<ca>,"expiration":<unix>,"lastTradeDate":` + stamp + `,"impliedVolatility":0.00001}¦,»],
		"puts":[«98 {"contractSymbol":"SPX<060102>P<k8>","strike":<k>,"currency":"USD","lastPrice":1,"bid":<pb>,"ask":<pa>,"expiration":<unix>,"lastTradeDate":` + stamp + `}¦,»]}]}],"error":null}}`, Options{}, reading{june, 9, nil}},
	{"Schwab", `{"symbol":"$SPX.X","underlying":null,"interestRate":0.1,"underlyingPrice":5000,"volatility":29,"daysToExpiration":0,"dividendYield":1.3,
		"callExpDateMap":{"2025-06-20:98":{«98 "<k>.0":[{"putCall":"CALL","symbol":"SPX_<010206>C<k>","bid":<cb>,"ask":<ca>,"last":0,"tradeDate":null,"tradeTimeInLong":0,"quoteTimeInLong":` + stamp + `000,"volatility":"NaN","delta":-999,"optionDeliverablesList":[{"symbol":"$SPX","deliverableUnits":100}],"strikePrice":<k>,"expirationDate":"<2006-01-02>T20:00:00.000+00:00","daysToExpiration":98}]¦,»}},
		"putExpDateMap":{"2025-06-20:98":{«98 "<k>.0":[{"putCall":"PUT","symbol":"SPX_<010206>P<k>","bid":<pb>,"ask":<pa>,"quoteTimeInLong":` + stamp + `000,"strikePrice":<k>,"expirationDate":"<2006-01-02>T20:00:00.000+00:00","daysToExpiration":98}]¦,»}}}`, Options{}, reading{june, 9, nil}},
	{"CBOE", `{"timestamp":"2025-03-14 20:15:01","data":{"options":[«98 {"option":"SPX<060102>C<k8>","bid":<cb>,"ask":<ca>,"iv":0.2,"last_trade_price":0,"last_trade_time":null},
		{"option":"SPX<060102>P<k8>","bid":<pb>,"ask":<pa>,"iv":0,"last_trade_price":<p>,"last_trade_time":"2025-03-14T15:59:00"}¦,»],"symbol":"^SPX","current_price":5000,"bid":4990,"ask":5002,"close":4999,"last_trade_time":"2025-03-14T16:14:59"},"symbol":"_SPX"}`, Options{}, reading{june, 9, nil}},
	{"Tradier", `{"options":{"option":[«98 {"symbol":"SPX<060102>C<k8>","type":"option","last":1,"bid":<cb>,"ask":<ca>,"underlying":"SPX","strike":<k>,"greeks":{"delta":0.5,"mid_iv":0.2,"updated_at":"2025-03-13 20:59:03"},"trade_date":1740000000000,"bid_date":` + stamp + `000,"expiration_date":"<2006-01-02>","option_type":"call","root_symbol":"SPX"},
		{"symbol":"SPX<060102>P<k8>","type":"option","last":null,"bid":<pb>,"ask":<pa>,"underlying":"SPX","strike":<k>,"trade_date":` + stamp + `000,"bid_date":` + stamp + `000,"expiration_date":"<2006-01-02>","option_type":"put","root_symbol":"SPX"}¦,»]}}`, withSpot, reading{june, 9, nil}},
	{"Polygon", `{"results":[«98 {"day":{"close":1,"last_updated":1741900000000000000},"details":{"contract_type":"call","exercise_style":"european","expiration_date":"<2006-01-02>","strike_price":<k>,"ticker":"O:SPX<060102>C<k8>"},"greeks":{},"last_quote":{"ask":<ca>,"bid":<cb>,"last_updated":` + stamp + `000000000,"midpoint":<c>},"last_trade":{"price":1,"conditions":[209]},"underlying_asset":{"value":5000,"ticker":"I:SPX"}},
		{"details":{"contract_type":"put","expiration_date":"<2006-01-02>","strike_price":<k>,"ticker":"O:SPX<060102>P<k8>"},"last_quote":{"ask":<pa>,"bid":<pb>,"last_updated":` + stamp + `000000000},"underlying_asset":{"value":5000,"ticker":"I:SPX"}}¦,»],"status":"OK"}`, Options{}, reading{june, 9, nil}},
	{"Alpaca", `{"snapshots":{«98 "SPX<060102>C<k8>":{"latestQuote":{"ap":<ca>,"as":1,"bp":<cb>,"c":"A","t":"2025-03-14T19:59:59.9Z"},"latestTrade":{"p":1,"s":3,"t":"2025-03-14T19:00:00Z"}},"SPX<060102>P<k8>":{"latestQuote":{"ap":<pa>,"bp":<pb>}}¦,»}}`, withSpotAndDate, reading{june, 9, nil}},
	{"Deribit", `{"jsonrpc":"2.0","result":[«98 {"instrument_name":"BTC-<2Jan06>-<k>-C","bid_price":<ccoin>,"ask_price":<ccoin>,"last":null,"interest_rate":0.0,"mark_iv":20.1,"creation_timestamp":` + stamp + `123,"underlying_price":<f>,"underlying_index":"BTC-20JUN25","estimated_delivery_price":5000,"base_currency":"BTC"}¦,»],"usIn":1}`, Options{}, reading{june, 9, nil}},
	{"NSE", `{"records":{"expiryDates":["20-Jun-2025"],"data":[«98 {"strikePrice":<k>,"expiryDate":"<02-Jan-2006>","CE":{"strikePrice":<k>,"underlying":"NIFTY","identifier":"OPTIDXNIFTY20-06-2025CE<k>.00","lastPrice":1,"bidprice":<cb>,"askPrice":<ca>,"underlyingValue":5000},"PE":{"underlying":"NIFTY","bidprice":<pb>,"askPrice":<pa>}}¦,»],"timestamp":"14-Mar-2025 15:30:00","underlyingValue":5000}}`, Options{}, reading{june, 9, nil}},
	{"Nasdaq", `{"data":{"lastTrade":"LAST TRADE: $5,000.00 (AS OF MAR 14, 2025)","table":{"headers":{"expiryDate":"Exp. Date","c_Bid":"Bid","strike":"Strike"},"rows":[{"expirygroup":"June 20, 2025","expiryDate":null,"c_Bid":null,"strike":null},
		«98 {"expirygroup":"","expiryDate":"<Jan 2>","c_Last":"--","c_Bid":"<cb>","c_Ask":"<ca>","strike":"<k>.00","p_Bid":"<pb>","p_Ask":"<pa>"}¦,»]}}}`, withSpotAndDate, reading{june, 9, nil}},
	{"other names", `{"rows":[«98 {"Laufzeit":98,"Basis":<k>,"Vola":<v%>}¦,»]}`, Options{Spot: new(5000.0), Rate: new(0.04), Dividend: new(0.015), Columns: map[string]string{"days": "Laufzeit", "strike": "Basis", "vol": "Vola"}}, reading{june, 9, nil}},
}

func TestShapesOfJSON(t *testing.T) { checkSamples(t, documents) }
