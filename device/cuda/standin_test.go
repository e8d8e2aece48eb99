//go:build cuda && linux

package cuda_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pathwise/pathwise/device"
)

// These tests run the device against the stand-in in testdata, behind the real
// calls of gorgonia.org/cu. They need g++, and the toolkit that ./build.sh --env describes.

// realNVRTC is NVIDIA's compiler; the environment names the stand-in from here on.
var realNVRTC = os.Getenv("PATHWISE_NVRTC")

func TestMain(m *testing.M) {
	if os.Getenv("PATHWISE_TEST_CHILD") != "" { // it is started by a test, and needs no stand-in
		os.Exit(m.Run())
	}
	dir, err := os.MkdirTemp("", "pathwise-standin")
	if err == nil {
		err = buildStandIn(dir)
	}
	if err != nil {
		log.Fatal(err)
	}
	code := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

func buildStandIn(dir string) error {
	if _, err := os.Stat(realNVRTC); err != nil {
		return fmt.Errorf(`PATHWISE_NVRTC must be the path of NVIDIA's NVRTC, as after eval "$(./build.sh --env)": %w`, err)
	}
	library, translator := filepath.Join(dir, "libstandin.so"), filepath.Join(dir, "translate")
	args := append(strings.Fields(os.Getenv("CGO_CFLAGS")), "-I", filepath.Join(filepath.Dir(realNVRTC), "../include"),
		"-std=c++17", "-O1", "-shared", "-fPIC", "-o", library, "testdata/driver.cc", "testdata/nvrtc.cc", "-ldl")
	for _, build := range []*exec.Cmd{exec.Command("g++", args...), exec.Command("go", "build", "-buildvcs=false", "-o", translator, "./testdata/translate")} {
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("building the stand-in: %w\n%s", err, output)
		}
	}
	goCache, err := exec.Command("go", "env", "GOCACHE").Output()
	if err != nil {
		return err
	}
	prelude, err := filepath.Abs("testdata/prelude.h")
	for name, value := range map[string]string{
		"PATHWISE_CUDA_DRIVER": library, "PATHWISE_NVRTC": library,
		"STANDIN_NVRTC": realNVRTC, "STANDIN_TRANSLATOR": translator, "STANDIN_PRELUDE": prelude,
		"XDG_CACHE_HOME": dir, "GOCACHE": strings.TrimSpace(string(goCache)),
	} {
		if err == nil {
			err = os.Setenv(name, value)
		}
	}
	return err
}

// scene is the stand-in's log during one test.
type scene struct {
	t    *testing.T
	path string
}

// newScene sets the stand-in's NAME=value settings. The test fails if it ends with a violation or a leak.
func newScene(t *testing.T, settings ...string) scene {
	s := scene{t, filepath.Join(t.TempDir(), "log")}
	t.Setenv("STANDIN_LOG", s.path)
	s.set(settings...)
	t.Cleanup(func() {
		// A card that was still at work is closed in the background.
		for patience := 6000; patience > 0 && len(s.events("acquire")) > len(s.events("release")); patience-- {
			time.Sleep(10 * time.Millisecond)
		}
		if violations := s.events("violation"); len(violations) > 0 {
			t.Errorf("%d violations, the first: %s", len(violations), violations[0])
		}
		if acquired, released := len(s.events("acquire")), len(s.events("release")); acquired != released {
			t.Errorf("%d contexts and programs were acquired, %d released", acquired, released)
		}
	})
	return s
}

func (s scene) set(settings ...string) {
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		s.t.Setenv("STANDIN_"+name, value)
	}
}

// events returns the rest of the log's lines that have the prefix.
func (s scene) events(prefix string) (found []string) {
	text, _ := os.ReadFile(s.path) // there is none before the first event
	for line := range strings.Lines(string(text)) {
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			found = append(found, strings.TrimSpace(rest))
		}
	}
	return found
}

// forgive empties the log.
func (s scene) forgive() {
	if err := os.Remove(s.path); err != nil {
		s.t.Fatal(err)
	}
}

func (s scene) open(name string) device.Device {
	s.t.Helper()
	d, err := device.Open(name, device.Options{Threads: 1})
	if err != nil {
		s.t.Fatal(err)
	}
	if auto, ok := d.(interface{ OpenCards(context.Context) }); ok {
		auto.OpenCards(s.t.Context())
	}
	s.t.Cleanup(func() {
		if err := d.Close(); err != nil && !strings.Contains(err.Error(), "CUDA error 719") { // that of a lost card
			s.t.Error(err)
		}
	})
	return d
}
