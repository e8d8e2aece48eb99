// Package outfile finds out, before the work, whether its result can be saved.
package outfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/atomicfile"
)

// Check refuses a key's output file if it is the input or cannot be written.
func Check(key, out, input string, stdin io.Reader) error {
	if err := checkNotInput(key, out, input, stdin); err != nil {
		return request.Wrong(key, err)
	}
	return CheckWritable(out)
}

// checkNotInput refuses an output file that is the input, under any name.
func checkNotInput(key, out, input string, stdin io.Reader) error {
	if out == request.StandardInput {
		return fmt.Errorf("--%s is %s, must be a file", key, out)
	}
	written, absent := os.Stat(out)
	read, err := os.Stat(input)
	if f, ok := stdin.(*os.File); ok && input == request.StandardInput {
		read, err = f.Stat()
	}
	if absent == nil && err == nil && written.Mode().IsRegular() && os.SameFile(written, read) {
		return fmt.Errorf("--%s would overwrite the input file %s", key, out)
	}
	return nil
}

// Same reports whether two names, if given, are of one file, which need not exist yet.
func Same(a, b string) bool {
	if a == "" || b == "" || IsStream(a) {
		return false
	}
	same := func(a, b string) bool {
		x, errA := os.Stat(a)
		y, errB := os.Stat(b)
		return errA == nil && errB == nil && os.SameFile(x, y)
	}
	return same(a, b) || filepath.Base(a) == filepath.Base(b) && same(filepath.Dir(a), filepath.Dir(b))
}

// IsStream reports a pipe or a device, which is written to and not replaced.
func IsStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// CheckWritable begins to write a file, if one is named, and then gives up,
// which leaves it as it was. A pipe's reader would take that for the end.
func CheckWritable(path string) error {
	if path == "" || IsStream(path) {
		return nil
	}
	enough := errors.New("enough")
	if err := atomicfile.Write(path, func(io.Writer) error { return enough }); !errors.Is(err, enough) {
		return err
	}
	return nil
}

// WithSuffix turns fit.json into fit-suffix.json.
func WithSuffix(path, suffix string) string {
	ext := filepath.Ext(path)
	return strings.TrimSuffix(path, ext) + "-" + suffix + ext
}
