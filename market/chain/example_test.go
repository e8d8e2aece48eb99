package chain_test

import (
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/market/chain"
)

func Example() {
	const file = `Days,Strike,Type,Bid,Ask
365,100,call,10.40,10.50
365,100,put,5.52,5.62
365,120,call,3.30,3.20
`
	days, err := chain.Read(strings.NewReader(file), chain.Options{Spot: new(100.0), Rate: new(0.05)})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, q := range days[0].Surface.Quotes {
		fmt.Printf("%v %v: volatility %.3f\n", q.Type, q.Strike, q.Vol)
	}
	fmt.Println("dropped:", days[0].Dropped)
	// Output:
	// put 100: volatility 0.200
	// dropped: map[crossed:1 in the money:1]
}
