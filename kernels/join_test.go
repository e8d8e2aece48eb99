package kernels

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// joinedTravellers returns three batches and their join. The first two differ only in their seeds.
func joinedTravellers(t testing.TB) ([]*Batch, *Batch) {
	first := travelling(t, Double)
	second, third := new(*first), travelling(t, Double)
	second.Seed, third.First = 5, 9
	third.Table.Step(0, 0.7)
	parts := []*Batch{first, second, third}
	joined, err := Join(parts...)
	if err != nil {
		t.Fatal(err)
	}
	return parts, joined
}

func TestEverySliceOfAJoinRunsAndTravels(t *testing.T) {
	parts, joined := joinedTravellers(t)
	var want []uint64
	for _, part := range parts {
		want = append(want, outputBits(t, part)...)
	}
	for from := range joined.Lanes {
		for to := from + 1; to <= joined.Lanes; to++ {
			slice, received := joined.Slice(from, to), new(Batch)
			if err := received.UnmarshalBinary(marshalled(t, slice)); err != nil || received.First != slice.First {
				t.Fatalf("lanes %d to %d arrive from %d on, with the error %v", from, to, received.First, err)
			}
			again, err := Join(received)
			if err != nil {
				t.Fatal(err)
			}
			for _, b := range []*Batch{slice, received, again} {
				if got := outputBits(t, b); !slices.Equal(got, want[2*from:2*to]) {
					t.Errorf("lanes %d to %d give %x, want %x", from, to, got, want[2*from:2*to])
				}
			}
		}
	}
}

func TestScramblesTravelWithOneTable(t *testing.T) {
	b := travelling(t, Double)
	for range 1000 {
		b.Table.Step(0, 0.1)
	}
	joined, err := Join(slices.Repeat([]*Batch{b}, 32)...)
	if err != nil {
		t.Fatal(err)
	}
	if one, all := len(marshalled(t, b)), len(marshalled(t, joined)); all > 2*one {
		t.Errorf("one takes %d bytes, and 32 take %d", one, all)
	}
}

func TestBadJoinsAreRefused(t *testing.T) {
	good, long := travelling(t, Double), travelling(t, Double)
	for range 10_000 {
		long.Table.Step(0, 0.1)
	}
	other, err := NewBatch(&traveller{grid: []float64{1}, weights: make([]float64, 3), memory: make([]float64, 3)})
	if err != nil {
		t.Fatal(err)
	}
	for want, parts := range map[string][]*Batch{
		"no batches":                     nil,
		"batch 1: batch has no program":  {good, nil},
		"batch 1 has another program":    {good, other},
		"batch 2 has another program or": {good, good, travelling(t, Single)},
		"costs more than":                slices.Repeat([]*Batch{long}, 100),
	} {
		if _, err := Join(parts...); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	for want, spoil := range map[string]func(*Batch){
		"within the joined lanes 0 to 9": func(b *Batch) { b.First++ },
		"has a seed or a table":          func(b *Batch) { b.Seed = 1 },
	} {
		_, joined := joinedTravellers(t)
		spoil(joined)
		if _, err := joined.Job("go"); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
