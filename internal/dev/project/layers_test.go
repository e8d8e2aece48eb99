package project

import (
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const (
	module = "github.com/pathwise/pathwise"
	root   = "../../.."
)

var quoted = regexp.MustCompile("`([a-z/]+)`")

// readLayers returns the row of each folder in the manual's table. A package may import only from its own row and those below.
func readLayers(t *testing.T) map[string]int {
	_, table, _ := strings.Cut(read(t, "docs/architecture.md"), "| folders |")
	table, _, _ = strings.Cut(table, "\n\n")
	layers := map[string]int{}
	for row, line := range strings.Split(table, "\n")[2:] {
		for _, folder := range quoted.FindAllStringSubmatch(strings.Split(line, "|")[1], -1) {
			if _, err := os.Stat(absolute(t, folder[1])); err != nil {
				t.Errorf("the table of layers names %s: %v", folder[1], err)
			}
			layers[folder[1]] = row
		}
	}
	return layers
}

// layerOf returns the row of the innermost folder that holds a package, or -1.
func layerOf(layers map[string]int, importPath string) int {
	for folder := strings.TrimPrefix(importPath, module+"/"); folder != "."; folder = path.Dir(folder) {
		if row, ok := layers[folder]; ok {
			return row
		}
	}
	return -1
}

func command(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	c := exec.Command(name, args...)
	c.Dir, c.Stderr = dir, &stderr
	output, err := c.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", c, err, &stderr)
	}
	return string(output)
}

func TestImportsPointDown(t *testing.T) {
	layers, inward := readLayers(t), 0
	for line := range strings.Lines(command(t, root, "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")) {
		paths := strings.Fields(line)
		if layerOf(layers, paths[0]) < 0 {
			t.Errorf("%s is in no layer", paths[0])
		}
		for _, imported := range paths[1:] {
			if !strings.HasPrefix(imported, module) {
				continue
			}
			if inward++; layerOf(layers, imported) < layerOf(layers, paths[0]) {
				t.Errorf("%s imports %s, which lies above it", paths[0], imported)
			}
			if strings.HasPrefix(paths[0], module+"/device/") && imported == module+"/device" {
				t.Errorf("%s imports the interface that it should only satisfy", paths[0])
			}
		}
	}
	if inward < 20 {
		t.Errorf("only %d imports were seen", inward)
	}
}

func TestThePricerLinksLittle(t *testing.T) {
	allowed := []string{module, "gonum.org/v1/gonum", "github.com/klauspost/cpuid/v2", "github.com/rickar/cal/v2", "golang.org/x/sys", "golang.org/x/sync", "golang.org/x/exp"}
	for _, used := range strings.Fields(command(t, root, "go", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", "./pricer")) {
		if !slices.Contains(allowed, used) {
			t.Errorf("pricer links %s", used)
		}
	}
}
