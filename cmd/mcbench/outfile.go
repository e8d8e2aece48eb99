package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pathwise/pathwise/internal/atomicfile"
)

// checkOut finds out, before the work, whether its result can be saved.
func checkOut(flag, out, input string, stdin io.Reader) error {
	if err := checkNotInput(flag, out, input, stdin); err != nil {
		return usage(err)
	}
	return checkWritable(out)
}

// checkNotInput refuses an output file that is the input, under any name.
func checkNotInput(flag, out, input string, stdin io.Reader) error {
	if out == standardInput {
		return fmt.Errorf("--%s is %s, must be a file", flag, out)
	}
	written, absent := os.Stat(out)
	read, err := os.Stat(input)
	if f, ok := stdin.(*os.File); ok && input == standardInput {
		read, err = f.Stat()
	}
	if absent == nil && err == nil && written.Mode().IsRegular() && os.SameFile(written, read) {
		return fmt.Errorf("--%s would overwrite the input file %s", flag, out)
	}
	return nil
}

// sameFile reports whether two names, if given, are of one file, which need not exist yet.
func sameFile(a, b string) bool {
	if a == "" || b == "" || isStream(a) {
		return false
	}
	same := func(a, b string) bool {
		x, errA := os.Stat(a)
		y, errB := os.Stat(b)
		return errA == nil && errB == nil && os.SameFile(x, y)
	}
	return same(a, b) || filepath.Base(a) == filepath.Base(b) && same(filepath.Dir(a), filepath.Dir(b))
}

// isStream reports a pipe or a device, which is written to and not replaced.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// checkWritable begins to write a file, if one is named, and then gives up,
// which leaves it as it was. A pipe's reader would take that for the end.
func checkWritable(path string) error {
	if path == "" || isStream(path) {
		return nil
	}
	enough := errors.New("enough")
	if err := atomicfile.Write(path, func(io.Writer) error { return enough }); !errors.Is(err, enough) {
		return err
	}
	return nil
}

// withSuffix turns fit.json into fit-suffix.json.
func withSuffix(path, suffix string) string {
	ext := filepath.Ext(path)
	return strings.TrimSuffix(path, ext) + "-" + suffix + ext
}
