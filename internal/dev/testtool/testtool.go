// Package testtool finds and runs the programs that some tests need beside Go.
package testtool

import (
	"os"
	"os/exec"
	"testing"
)

// Missing ends a test that lacks a tool. It is skipped, unless the environment
// variable PATHWISE_REQUIRE_TOOLS is set, as it is in CI: then it fails.
func Missing(t testing.TB, err error) {
	t.Helper()
	if os.Getenv("PATHWISE_REQUIRE_TOOLS") != "" {
		t.Fatal(err)
	}
	t.Skip(err)
}

// Need returns the path of a program, or ends the test as Missing does.
func Need(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, err)
	}
	return path
}
