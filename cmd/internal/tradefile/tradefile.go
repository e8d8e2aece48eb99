// Package tradefile reads a request from YAML or JSON, and tells where in the file a
// mistake is. It knows the syntax and no key; docs/trade-files.md describes the format.
package tradefile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

// The limits of a file. Values and their text count again wherever an alias repeats them.
const (
	MaxBytes  = 256 << 10
	MaxText   = 2 * MaxBytes
	MaxValues = 50_000
	MaxDepth  = 8
)

// File is a trade file whose syntax is right.
type File struct {
	Name    string // for messages
	Entries []Entry

	folder string
}

// Entry is a name and its value, in a mapping.
type Entry struct {
	Name string
	Line int
	Value
}

// Shape tells the kinds of value apart.
type Shape int

// The shapes.
const (
	Null Shape = iota
	Scalar
	Sequence
	Mapping
)

// Value is a value of the file. A scalar stays the text that was written, so a date is no timestamp and 010 is not octal.
type Value struct {
	Shape   Shape
	Text    string
	Items   []Value
	Entries []Entry
}

// Read reads a file, or standard input for "-".
func Read(path string, stdin io.Reader) (*File, error) {
	data, err := readStart(path, stdin)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", request.InputName(path), words.WithoutPath(err))
	}
	return Parse(request.InputName(path), filepath.Dir(path), data)
}

// Parse reads a text that messages call name, and whose relative paths start at a folder.
func Parse(name, folder string, data []byte) (*File, error) {
	entries, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &File{Name: name, Entries: entries, folder: folder}, nil
}

// Part returns a mapping of the file as a file of its own.
func (f *File) Part(mapping Value) *File {
	return &File{Name: f.Name, Entries: mapping.Entries, folder: f.folder}
}

// readStart reads no more than shows that a file is too large.
func readStart(path string, stdin io.Reader) ([]byte, error) {
	if path == request.StandardInput {
		return io.ReadAll(io.LimitReader(stdin, MaxBytes+1))
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, MaxBytes+1))
	return data, errors.Join(err, file.Close())
}

// Line returns the line of a key, or of one of its pairs if that has its own. It is 0 if the file lacks the key.
func (f *File) Line(key, item string) int {
	i := slices.IndexFunc(f.Entries, func(e Entry) bool { return e.Name == key })
	if i < 0 {
		return 0
	}
	for _, pair := range f.Entries[i].Entries {
		if strings.EqualFold(strings.TrimSpace(pair.Name), item) {
			return pair.Line
		}
	}
	return f.Entries[i].Line
}
