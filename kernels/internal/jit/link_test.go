package jit_test

import (
	"debug/elf"
	"debug/macho"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// link builds testdata/load without cgo. With -trimpath it shares the compiled libraries of a release.
func link(t *testing.T, system, arch string) string {
	if !testtool.Long() {
		t.Skip("it compiles the runtime for other systems; set PATHWISE_LONG_TESTS")
	}
	binary := filepath.Join(t.TempDir(), "load")
	build := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-o", binary, "./testdata/load")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return binary
}

// The linker drops an import that nothing reaches, so this also shows that Load makes the call.
func TestMacOSImportsTheCacheInvalidation(t *testing.T) {
	for _, arch := range []string{"arm64", "amd64"} {
		file, err := macho.Open(link(t, "darwin", arch))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = file.Close() }()
		if symbols, err := file.ImportedSymbols(); !slices.Contains(symbols, "_sys_icache_invalidate") {
			t.Errorf("%s imports %v; error %v", arch, symbols, err)
		}
		if libraries, err := file.ImportedLibraries(); !slices.Contains(libraries, "/usr/lib/libSystem.B.dylib") {
			t.Errorf("%s needs %v; error %v", arch, libraries, err)
		}
	}
}

func TestLinuxProgramsStayStatic(t *testing.T) {
	file, err := elf.Open(link(t, "linux", runtime.GOARCH))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	if file.SectionByType(elf.SHT_DYNAMIC) != nil {
		t.Error("the program is linked dynamically")
	}
}
