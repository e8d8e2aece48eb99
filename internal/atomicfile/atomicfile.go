// Package atomicfile writes a file whole or not at all.
package atomicfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// maxLinks is the longest chain of symbolic links that is followed.
const maxLinks = 40

// Write gives write a buffered temporary file, which replaces the file at path
// once it is complete and on disk. After any failure path is as it was.
//
// A new file gets the permissions that os.Create would give, and an old one
// keeps its own. A symbolic link is followed. A pipe or a device, which cannot
// be replaced, is written to directly.
func Write(path string, write func(io.Writer) error) error {
	if path == "" {
		return errors.New("cannot write a file with an empty name")
	}
	err := replace(path, write)
	if err == nil {
		return nil
	}
	// The name of the temporary file would mean nothing to the user.
	if e, ok := errors.AsType[*fs.PathError](err); ok && (e.Path == path || filepath.Ext(e.Path) == ".tmp") {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

func replace(path string, write func(io.Writer) error) error {
	old, err := os.Stat(path)
	mode := fs.FileMode(0o666)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case old.IsDir():
		return errors.New("it is a directory")
	default:
		// Opening also refuses a read-only file, which renaming would not.
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		if !old.Mode().IsRegular() {
			return cmp.Or(fill(f, write), f.Close())
		}
		if err := f.Close(); err != nil {
			return err
		}
		mode = old.Mode().Perm()
	}

	path = follow(path)
	dir, _ := filepath.Split(path)
	f, err := os.OpenFile(dir+"."+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer func() { // Both fail harmlessly after the rename.
		_ = f.Close()
		_ = os.Remove(f.Name())
	}()
	if old != nil {
		_ = f.Chmod(mode) // undoes the umask, where the file system has permissions
	}
	if err := cmp.Or(fill(f, write), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

func fill(f *os.File, write func(io.Writer) error) error {
	buffer := bufio.NewWriter(f)
	if err := write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// follow returns where symbolic links lead from path, whether or not a file is there.
func follow(path string) string {
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(path) // not cleaned: ".." after a link is not lexical
			target = dir + target
		}
		path = target
	}
	return path
}
