package project

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// pages returns the text of each page of the manual, by its path from the root.
func pages(t *testing.T) map[string]string {
	names, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil {
		t.Fatal(err)
	}
	all := map[string]string{}
	for _, name := range append(names, root+"/README.md", root+"/bench/peers/README.md") {
		name = strings.TrimPrefix(filepath.ToSlash(name), root+"/")
		all[name] = strings.ReplaceAll(read(t, name), "\r", "")
	}
	return all
}

var (
	link      = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInName = regexp.MustCompile(`[^a-z0-9 -]`)
)

func TestLinksLeadSomewhere(t *testing.T) {
	all := pages(t)
	for name, text := range all {
		if strings.HasPrefix(name, "docs/") && !strings.Contains(all["README.md"], "("+name+")") {
			t.Errorf("the README does not list %s", name)
		}
		for _, match := range link.FindAllStringSubmatch(goBlock.ReplaceAllString(text, ""), -1) {
			target := name
			if match[1] != "" {
				target = filepath.ToSlash(filepath.Join(filepath.Dir(name), match[1]))
			}
			_, err := os.Stat(absolute(t, target))
			found := err == nil && match[2] == ""
			for _, title := range heading.FindAllStringSubmatch(all[target], -1) {
				found = found || strings.ReplaceAll(notInName.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-") == match[2]
			}
			if !found {
				t.Errorf("%s: %s leads nowhere", name, match[0])
			}
		}
	}
}

var (
	goBlock  = regexp.MustCompile("(?s)```go\n(.*?)```")
	assigned = regexp.MustCompile(`(?m)^((?:\w+, )*\w+) :?= .*$`)
)

// manualProgram returns a program that runs the manual's Go statements, and the payoff script that it shows.
// A block that only declares something must stand in the SABR example.
func manualProgram(t *testing.T) (program, script string) {
	program = `package main

import (
	"context"
	"os"

	"` + module + `/calib"
	"` + module + `/market"
	"` + module + `/market/chain"
	"` + module + `/pricer"
	"` + module + `/sim"
)

func must(values ...any) {
	if err, ok := values[len(values)-1].(error); ok {
		panic(err)
	}
}

func main() {
	days, err := chain.ReadFile("dax-2002-07-05.csv", chain.Options{})
	must(err)
	source, err := os.ReadFile("shown.go.txt")
	must(err)
	ctx, surface, tomorrow := context.Background(), days[0].Surface, days[0].Surface
	for i := range tomorrow.Quotes {
		tomorrow.Quotes[i].Bid, tomorrow.Quotes[i].Ask = 1, 2
	}
`
	for name, text := range pages(t) {
		for _, match := range goBlock.FindAllStringSubmatch(text, -1) {
			switch block := match[1]; {
			case strings.HasPrefix(block, "//pathwise:script"):
				script = block
			case strings.HasPrefix(block, "//go:embed"):
				for line := range strings.Lines(block) {
					if !strings.Contains(read(t, "examples/sabr/sabr.go"), strings.TrimSpace(line)) {
						t.Errorf("%s: the example lacks %q", name, line)
					}
				}
			case strings.Contains(block, "cluster."):
				for line := range strings.Lines(block) {
					// It needs a server, so it is only compiled.
					if !strings.Contains(read(t, "device/cluster/example_test.go"), strings.TrimSpace(line)) {
						t.Errorf("%s: the example lacks %q", name, line)
					}
				}
			default:
				program += "{\n" + assigned.ReplaceAllString(block, "$0\nmust($1)") + "}\n"
			}
		}
	}
	return program + "os.Stdout.WriteString(\"all ran\")\n}\n", script
}
