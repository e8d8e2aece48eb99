package gpu

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/singleflight"

	"github.com/pathwise/pathwise/internal/atomicfile"
)

// maxCachedFiles bounds the cache on disk; the oldest files go first.
const maxCachedFiles = 512

var compiling singleflight.Group

// withImage passes a compiled source to load: the one in the cache, or if that is missing or
// does not load, a new one. Cards with the same compiler share the work.
func withImage(d Driver, source string, load func(image []byte) error) error {
	name, path := fmt.Sprintf("%x", sha256.Sum256(fmt.Appendln(nil, d.Compiler(), source))), ""
	if dir, err := os.UserCacheDir(); err == nil {
		path = filepath.Join(dir, "pathwise", "kernels", name)
	}
	if image := readImage(path); image != nil && load(image) == nil {
		return nil
	}
	image, err, _ := compiling.Do(name, func() (any, error) {
		image, err := d.Compile(source)
		if err == nil && path != "" {
			writeImage(path, image)
		}
		return image, err
	})
	if err != nil {
		return err
	}
	return load(image.([]byte))
}

// A file is renamed into place whole and begins with its checksum, so processes need no
// lock and a damaged file is replaced. A cache that cannot be written costs time only.

func readImage(path string) []byte {
	if data, err := os.ReadFile(path); err == nil && len(data) > sha256.Size {
		if sum := sha256.Sum256(data[sha256.Size:]); bytes.HasPrefix(data, sum[:]) {
			return data[sha256.Size:]
		}
	}
	return nil
}

func writeImage(path string, image []byte) {
	if os.MkdirAll(filepath.Dir(path), 0o700) != nil {
		return
	}
	sum := sha256.Sum256(image)
	_ = atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(slices.Concat(sum[:], image))
		return err
	})
	prune(filepath.Dir(path))
}

func prune(dir string) {
	entries, _ := os.ReadDir(dir)
	var files []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return a.ModTime().Compare(b.ModTime()) })
	for _, file := range files[:max(len(files)-maxCachedFiles, 0)] {
		_ = os.Remove(filepath.Join(dir, file.Name()))
	}
}
