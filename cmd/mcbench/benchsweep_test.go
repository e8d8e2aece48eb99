package main

import (
	"reflect"
	"testing"

	"github.com/pathwise/pathwise/bench"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/sim"
)

func TestEveryProductHasABenchCase(t *testing.T) {
	for _, name := range service.ProductNames() {
		if _, err := benchCase(sim.Heston{}, name); err != nil {
			t.Error(err)
		}
	}
	for i, name := range []string{"european", "asian", "barrier"} {
		if c, _ := benchCase(sim.Heston{}, name); !reflect.DeepEqual(c, bench.Suite()[i]) {
			t.Errorf("%s is %+v, but the suite has %+v", name, c, bench.Suite()[i])
		}
	}
	if _, err := benchCase(sim.Heston{}, "swaption"); err == nil {
		t.Error("a product that does not exist has a case")
	}
}
