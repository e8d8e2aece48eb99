package main

import (
	"strings"
	"testing"
)

func TestAScriptsFaultsHaveTheirExitStatus(t *testing.T) {
	for _, c := range []struct {
		flags  string
		status int
		want   string
	}{
		{payoffs + "absent.go", statusFailure, "absent.go: "},
		{payoffs, statusFailure, "payoffs/: "},
		{payoffs + "doc.go", statusFailure, "doc.go:4:1: no payoff"},
		{payoffs + "phoenix.go --terms dates=0.5/1,calls=1", statusFailure, "index 1 is outside a length of 1"},
		{payoffs + "asian.go", statusUsage, "no value for the term strike"},
		{payoffs + "asian.go --strike 1 --type put", statusUsage, `unknown term "type"`},
		{payoffs + "asian.go --strike 1 --method exact", statusUsage, "asian.go: method exact"},
		{payoffs + "asian.go --product asian", statusUsage, "--product and --script both"},
	} {
		status, stdout, stderr := call(t, "", "price "+heston+" --spot 100 --maturity 1 --script "+c.flags)
		if status != c.status || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: status %d and %q, want %d and %q", c.flags, status, stderr, c.status, c.want)
		}
	}
	if status, _, stderr := call(t, "strike\n100\n", smallBook+" --terms colour=red"); status != statusUsage {
		t.Errorf("a book with an unknown term: status %d and %q, want %d", status, stderr, statusUsage)
	}
}
