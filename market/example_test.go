package market_test

import (
	"fmt"

	"github.com/pathwise/pathwise/market"
)

func Example() {
	m := market.Flat(100, 0.05, 0)
	const strike, maturity = 100, 1
	forward, discount := m.Forward(maturity), m.Discount(maturity)

	price := discount * market.Black(market.Call, forward, strike, maturity, 0.2)
	vol, err := market.ImpliedVol(market.Call, forward, strike, maturity, price/discount)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("price %.10f, implied volatility %.12f\n", price, vol)
	// Output: price 10.4505835722, implied volatility 0.200000000000
}
