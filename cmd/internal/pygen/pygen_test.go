package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheGeneratedFilesAreCurrent(t *testing.T) {
	files, err := generate()
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range files {
		got, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		if strings.ReplaceAll(string(got), "\r", "") != want {
			t.Errorf("python/pathwise/%s differs from the registries; run go generate ./cmd/internal/pygen", name)
		}
	}
}

func TestHelpNamesKeywords(t *testing.T) {
	for _, c := range []struct{ help, byDefault, want string }{
		{"with --upper-bound, unless --control=false", "false", "with upper_bound, unless control=False"},
		{"a table; - is standard input", "", "a table"},
		{"how to price", "mc", "how to price (default mc)"},
		{"to simulate (default 4096)", "7", "to simulate (default 4096)"},
	} {
		if got := prose(c.help, c.byDefault); got != c.want {
			t.Errorf("prose(%q) is %q, want %q", c.help, got, c.want)
		}
	}
}
