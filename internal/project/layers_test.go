package project

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const (
	module = "github.com/pathwise/pathwise"
	root   = "../.."
)

// layers lists the folders from the top down. Each may import only itself and those after it.
var layers = []string{
	"examples", "cmd", "internal/sweep", "internal/conformance", "internal/capture", "bench", "calib", "pricer", "internal/vanilla", "pricer/expansion", "internal/solver", "pricer/fourier", "internal/reference", "sim", "device", "kernels/cuda", "internal/launch", "kernels", "market", "internal",
}

// layerOf returns the place of the innermost folder that holds a package, or -1.
func layerOf(path string) int {
	found := -1
	for i, layer := range layers {
		if strings.HasPrefix(path+"/", module+"/"+layer+"/") && (found < 0 || len(layer) > len(layers[found])) {
			found = i
		}
	}
	return found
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
	inward := 0
	for line := range strings.Lines(command(t, root, "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")) {
		paths := strings.Fields(line)
		if layerOf(paths[0]) < 0 {
			t.Errorf("%s is in no layer", paths[0])
		}
		for _, imported := range paths[1:] {
			if !strings.HasPrefix(imported, module) {
				continue
			}
			if inward++; layerOf(imported) < layerOf(paths[0]) {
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
	allowed := []string{module, "gonum.org/v1/gonum", "github.com/klauspost/cpuid/v2", "golang.org/x/sys", "golang.org/x/sync", "golang.org/x/exp"}
	for _, used := range strings.Fields(command(t, root, "go", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", "./pricer")) {
		if !slices.Contains(allowed, used) {
			t.Errorf("pricer links %s", used)
		}
	}
}
