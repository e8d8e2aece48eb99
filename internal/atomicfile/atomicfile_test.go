package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func text(s string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return errors.Join(err, result)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// expect checks the content of a file and the number of files in its directory.
func expect(t *testing.T, path, want string, files int) {
	t.Helper()
	got, err := os.ReadFile(path)
	check(t, err)
	entries, err := os.ReadDir(filepath.Dir(path))
	check(t, err)
	if string(got) != want || len(entries) != files {
		t.Errorf("got %.20q among %v, want %q among %d", got, entries, want, files)
	}
}

func TestWholeOrNotAtAll(t *testing.T) {
	path, failure := filepath.Join(t.TempDir(), "out"), errors.New("failure")
	check(t, Write(path, text("the first", nil)))
	check(t, Write(path, text("second", nil)))
	for _, name := range []string{path, path + "2"} {
		if err := Write(name, text(strings.Repeat("x", 1<<16), failure)); !errors.Is(err, failure) {
			t.Errorf("got %v, want the writer's error", err)
		}
	}
	expect(t, path, "second", 1)
}

func TestBadPaths(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{"", dir, filepath.Join(dir, "missing", "out")} {
		if err := Write(path, text("x", nil)); err == nil || !strings.Contains(err.Error(), path) || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("%q: got %v", path, err)
		}
	}
}

func TestPermissionsAndLinks(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix permissions and symbolic links")
	}
	t.Chdir(t.TempDir())
	mode := func(path string) os.FileMode {
		info, err := os.Lstat(path)
		check(t, err)
		return info.Mode()
	}
	check(t, os.WriteFile("plain", nil, 0o666))
	check(t, os.Symlink("out", "link"))
	check(t, Write("link", text("new", nil)))
	if mode("out") != mode("plain") {
		t.Errorf("a new file has mode %v, want %v", mode("out"), mode("plain"))
	}
	check(t, os.Chmod("out", 0o660))
	check(t, Write("link", text("newer", nil)))
	if mode("out") != 0o660 || mode("link")&os.ModeSymlink == 0 {
		t.Errorf("the file has mode %v and the link %v", mode("out"), mode("link"))
	}
	expect(t, "out", "newer", 3)
}
