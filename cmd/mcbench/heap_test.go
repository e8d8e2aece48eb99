package main

import "testing"

func TestTheHeapGrowsToItsFloorOrDoubles(t *testing.T) {
	const mb = 1 << 20
	for live, want := range map[uint64]int{0: 700, mb: 700, 8 * mb: 300, 16 * mb: 100, 1 << 40: 100} {
		if got := growthPercent(live); got != want {
			t.Errorf("with %d bytes alive the heap grows by %d%%, want %d%%", live, got, want)
		}
	}
}
