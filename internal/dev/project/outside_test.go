package project

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

func absolute(t *testing.T, path string) string {
	path, err := filepath.Abs(filepath.Join(root, path))
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(absolute(t, path))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// The command is installed, and then does the README's main job in another folder.
func TestInstalledCommandDoesTheMainJob(t *testing.T) {
	testtool.NeedLong(t)
	bin := t.TempDir()
	t.Setenv("GOBIN", bin)
	command(t, root, "go", "install", "./cmd/mcbench")

	_, job, found := strings.Cut(read(t, "README.md"), "go run ./cmd/mcbench ")
	if !found {
		t.Fatal("the README has no command")
	}
	job, _, _ = strings.Cut(strings.NewReplacer("\\\n", " ", "\\\r\n", " ").Replace(job), "\n")
	args := strings.Fields(job)
	for i, arg := range args {
		if strings.HasPrefix(arg, "examples/") {
			args[i] = absolute(t, arg)
		}
	}
	output := command(t, t.TempDir(), filepath.Join(bin, "mcbench"), append(args, "--paths", "10000")...)
	for _, want := range []string{"to 104 quotes", "to 30 quotes", "worst of 2 assets", "cpu:", "path-steps"} {
		if !strings.Contains(output, want) {
			t.Errorf("the output lacks %q:\n%s", want, output)
		}
	}
}

func TestAnotherModuleImportsTheLibrary(t *testing.T) {
	testtool.NeedLong(t)
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(absolute(t, "examples"))); err != nil {
		t.Fatal(err)
	}
	program, script := manualProgram(t)
	for name, text := range map[string]string{
		"manual.go": program, "shown.go.txt": script,
		"go.mod": strings.Replace(read(t, "go.mod"), "module "+module, "module example.com/user", 1),
		"go.sum": read(t, "go.sum"),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	command(t, dir, "go", "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+absolute(t, "."))
	if output := command(t, dir, "go", "run", "manual.go"); output != "all ran" {
		t.Errorf("the manual's Go gives:\n%s", output)
	}
	// 1.32 is the root of 181.52/104.
	if output := command(t, dir, "go", "run", "./library", "dax-2002-07-05.csv"); !strings.Contains(output, "104 quotes to 1.32") {
		t.Errorf("the output is:\n%s", output)
	}

	// A model of that module's own, registered from package main, gives Hagan's smile.
	output, strikes := command(t, dir, "go", "run", "./sabr", "-paths", "16384"), 0
	for line := range strings.Lines(output) {
		var strike, vol, stdErr, hagan float64
		if _, err := fmt.Sscanf(line, "%f %f ± %f %f", &strike, &vol, &stdErr, &hagan); err == nil && math.Abs(vol-hagan) < 3*stdErr {
			strikes++
		}
	}
	if strikes != 5 || !strings.Contains(output, "down-and-out call: 8.") {
		t.Errorf("%d of 5 strikes agree in:\n%s", strikes, output)
	}
}
