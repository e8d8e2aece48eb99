package testtool

import (
	"os"
	"testing"
)

// Long reports whether the slowest tests are to run. CI asks for them by setting PATHWISE_LONG_TESTS.
func Long() bool { return os.Getenv("PATHWISE_LONG_TESTS") != "" && !testing.Short() }

// NeedLong skips a test that is too slow for a plain "go test".
func NeedLong(t *testing.T) {
	if !Long() {
		t.Skip("slow; set PATHWISE_LONG_TESTS=1 to run it")
	}
}
