package launch

import "testing"

func TestSectionsShareATable(t *testing.T) {
	const words = 1000
	shared, other := make([]byte, 8*words), make([]byte, 8*words)
	var j Job
	for _, table := range [][]byte{shared, other, shared, shared} {
		j.Add(Section{Lanes: 1, Views: []View{{Table: table}, {Table: table, First: 3}}})
	}
	if got := len(j.Schedule) / words; got != 2 {
		t.Errorf("the schedule holds %d tables, want 2", got)
	}
}
