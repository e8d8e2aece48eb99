// Implied times pathwise's American implied volatility on the quotes of a JSON file, for the comparison with QuantLib.
package main

import (
	"context"
	"encoding/json"
	"log"
	"math"
	"os"
	"time"

	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
)

type quote struct {
	Type                                      market.OptionType
	Spot, Strike, Days, Rate, Dividend, Price float64
}

// result has the quotes' volatilities, and the least time in which they were all found.
type result struct {
	Vols    []float64 `json:"vols"`
	Seconds float64   `json:"seconds"`
}

func measure(data []byte) (result, error) {
	const rounds = 20
	var quotes []quote
	if err := json.Unmarshal(data, &quotes); err != nil {
		return result{}, err
	}
	r := result{make([]float64, len(quotes)), math.Inf(1)}
	for range rounds {
		began := time.Now()
		for i, q := range quotes {
			option := pricer.American{Type: q.Type, Strike: q.Strike, Maturity: q.Days / 365}
			vol, err := option.ImpliedVol(context.Background(), market.Flat(q.Spot, q.Rate, q.Dividend), q.Price)
			if err != nil {
				return r, err
			}
			r.Vols[i] = vol
		}
		r.Seconds = min(r.Seconds, time.Since(began).Seconds())
	}
	return r, nil
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: implied FILE")
	}
	data, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	r, err := measure(data)
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(r)
	}
	if err != nil {
		log.Fatal(err)
	}
}
