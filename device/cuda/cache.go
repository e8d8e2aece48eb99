//go:build cuda && linux

package cuda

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

// image returns a source compiled. Cards of one kind share the work.
func image(n *nvrtc, t target, source string) ([]byte, error) {
	name := fmt.Sprintf("%x.%v", sha256.Sum256(fmt.Appendln(nil, n.path, n.version, t.options(), source)), t)
	compiled, err, _ := compiling.Do(name, func() (any, error) {
		dir, err := os.UserCacheDir()
		if err != nil {
			return n.compile(source, t)
		}
		return cached(filepath.Join(dir, "pathwise", "kernels", name), func() ([]byte, error) { return n.compile(source, t) })
	})
	return compiled.([]byte), err
}

// cached returns what compile does, from the file at path if it is there. A file is
// renamed into place whole and begins with its checksum, so processes need no
// lock and a damaged file is replaced. A cache that cannot be written costs time only.
func cached(path string, compile func() ([]byte, error)) ([]byte, error) {
	if data, err := os.ReadFile(path); err == nil && len(data) > sha256.Size {
		if sum := sha256.Sum256(data[sha256.Size:]); bytes.HasPrefix(data, sum[:]) {
			return data[sha256.Size:], nil
		}
	}
	compiled, err := compile()
	if err == nil && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
		sum := sha256.Sum256(compiled)
		_ = atomicfile.Write(path, func(w io.Writer) error {
			_, err := w.Write(slices.Concat(sum[:], compiled))
			return err
		})
		prune(filepath.Dir(path))
	}
	return compiled, err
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
