package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

func ownCommands() []*cobra.Command { return commandsFor(&app{}, nil) }

// quickShell keeps examples short: simulations get few paths, and what takes long or needs a server is only parsed.
const quickShell = `set -e
mcbench() {
	case "$*" in
	selftest* | worker* | *nats://* | *tls://* | "bench papers"* | *--workload*) command mcbench "$@" --help ;;
	"bench "*--paths*) command mcbench "$@" --steps 4 ;;
	price* | bench* | hedge* | simulate*) command mcbench "$@" --paths 256 ;;
	*) command mcbench "$@" ;;
	esac
}
`

// runExamples runs shell commands in a folder that has the project's examples, and these files.
func runExamples(t *testing.T, commands string, files map[string]string) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Dir(dax))); err != nil {
		t.Fatal(err)
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	shell := exec.Command("sh", "-c", quickShell+commands)
	shell.Dir = dir
	if out, err := shell.CombinedOutput(); err != nil || len(out) == 0 {
		t.Errorf("%s\n%v\n%s", commands, err, out)
	}
}

func TestTheHelpPagesExamplesRun(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	all := ""
	for _, cmd := range append(ownCommands(), newRootCommand(&app{console: &console{}}, nil)) {
		if cmd.Example == "" {
			t.Errorf("%s has no example", cmd.Name())
		}
		all += cmd.Example + "\n"
	}
	runExamples(t, all, nil)
}

var (
	manualCommand = regexp.MustCompile(`(?m)^    mcbench (.*\\\n)*.*\n`)
	manualBook    = regexp.MustCompile(`(?m)^    id,.*\n(    .*\n)+`)
)

func TestTheManualsCommandsRun(t *testing.T) {
	testtool.NeedLong(t)
	t.Parallel()
	pages, err := filepath.Glob("../../docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	manual := ""
	for _, page := range append(pages, "../../README.md") {
		manual += strings.ReplaceAll(readFile(t, page), "\r", "")
	}
	found := manualCommand.FindAllString(manual, -1)
	if len(found) < 15 {
		t.Errorf("found only %d commands", len(found))
	}
	runExamples(t, strings.Join(found, ""), map[string]string{"trades.csv": strings.ReplaceAll(manualBook.FindString(manual), "    ", "")})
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

func TestCommandsHaveTheNamesOfTheirEntries(t *testing.T) {
	for i, cmd := range ownCommands() {
		if cmd.Name() != commands[i].name {
			t.Errorf("the entry %q makes the command %q", commands[i].name, cmd.Name())
		}
	}
}
