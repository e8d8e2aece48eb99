package main

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestPricesAreLegible(t *testing.T) {
	for _, c := range []struct {
		price, stdErr float64
		want          string
	}{
		{10.36187, 0.0234, "10.362 0.023"},
		{517.46, 1.43, "517.5 1.4"},
		{123456.7, 2345, "123457 2345"},
		{0.00031234, 0.0000123, "0.000312 1.2e-05"},
		{3.1234e-12, 4.56e-14, "3.123e-12 4.6e-14"},
		{1.23456e14, 2.1e11, "1.2346e+14 2.1e+11"},
		{5, 1e-17, "5.000000000 1.0e-17"},
		{1.2345678912e-40, 0, "1.234567891e-40 0"},
		{0, 0, "0 0"},
	} {
		if got := formatPrice(c.price, c.stdErr) + " " + formatStdErr(c.stdErr); got != c.want {
			t.Errorf("%v ± %v: %q, want %q", c.price, c.stdErr, got, c.want)
		}
	}
}

func TestProgressIsDrawnAndCleared(t *testing.T) {
	t.Parallel()
	var screen strings.Builder
	drawn := make(chan struct{}, 1)
	c := newConsole(io.Discard, writerFunc(func(p []byte) (int, error) {
		if strings.Contains(string(p), "working") && len(drawn) == 0 {
			drawn <- struct{}{}
		}
		return screen.Write(p)
	}))
	c.animate = true
	bar := c.startProgress("working")
	bar.set(1, 4)
	<-drawn
	bar.stop()

	var line []rune // as a terminal shows it
	for piece := range strings.SplitSeq(screen.String(), "\r") {
		over := []rune(piece)
		line = append(over, line[min(len(over), len(line)):]...)
	}
	if !strings.Contains(screen.String(), "25%") || strings.TrimSpace(string(line)) != "" {
		t.Errorf("wrote %q, which leaves %q", screen.String(), string(line))
	}
}

func ownCommands() []*cobra.Command {
	var all []*cobra.Command
	for _, newCommand := range commands {
		all = append(all, newCommand(&app{}))
	}
	return all
}

// TestExamplesRun runs the examples of the help pages in a shell. To keep it
// quick, simulations get few paths, and selftest is only parsed.
func TestExamplesRun(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	const quick = `set -e
mcbench() {
	case $1 in
	price | bench) command mcbench "$@" --paths 1024 ;;
	selftest) command mcbench "$@" --help ;;
	*) command mcbench "$@" ;;
	esac
}
`
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Dir(dax))); err != nil {
		t.Fatal(err)
	}
	for _, cmd := range append(ownCommands(), newRootCommand(&app{console: &console{}})) {
		shell := exec.Command("sh", "-c", quick+cmd.Example)
		shell.Dir = dir
		if out, err := shell.CombinedOutput(); err != nil || len(out) == 0 {
			t.Errorf("%s: %v\n%s", cmd.Name(), err, out)
		}
	}
}

func TestEveryFlagIsDocumented(t *testing.T) {
	doc := readFile(t, "../../docs/cli.md")
	for _, cmd := range ownCommands() {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(doc, "`--"+flag.Name) {
				t.Errorf("docs/cli.md lacks %s --%s", cmd.Name(), flag.Name)
			}
		})
	}
}
