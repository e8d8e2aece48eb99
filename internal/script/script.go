// Package script reads a user's Go file and checks that it keeps to the subset
// that docs/scripts.md states. It runs nothing. The compiler in package kernels
// takes an [Object] for a value of the struct that the file declares.
package script

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/pathwise/pathwise/internal/lazy"
)

// Version is the latest format. A script that loads under a version must do so,
// with the same meaning, in every later release.
const Version = 2

// Limits on a script. They may rise, and never fall.
const (
	MaxBytes      = 64 << 10
	MaxElements   = 10_000  // numbers in a variable or a list
	MaxOperations = 50_000  // after unrolling and inlining
	MaxWork       = 500_000 // steps of the compiler's symbolic run

	maxNesting  = 250
	maxNames    = 1000
	maxLiteral  = 100     // characters of a number
	maxSpelling = 10_000  // tokens of a constant or type, with those that it names written out
	maxSpelled  = 500_000 // and of the whole file
)

// File is a script that has been checked. It is never changed once made.
type File struct {
	Fset    *token.FileSet
	Tree    *ast.File
	Info    *types.Info
	Package *types.Package
	Version int
	Library *types.Package // the package of that version which it may import
	ID      string         // equal for scripts with the same name and text

	name      string
	text      []byte
	libraries []*types.Package
}

// Object is a value of a struct that a script declares, and so has no Go type. To
// the compiler, a struct whose first field is an Object is that value and nothing else.
type Object struct {
	File   *File
	Type   string
	Fields [][]int // those that are not zero, each as a path of indices through embedded structs
	Values []any   // theirs: float64, int, bool, string or []float64
	Trial  bool    // whether the kernel holds little else, and must keep to MaxOperations and MaxWork
}

// Mistake is an error in a script's text.
type Mistake struct{ Err error }

func (m Mistake) Error() string { return m.Err.Error() }

func (m Mistake) Unwrap() error { return m.Err }

// Errorf returns a Mistake at a place.
func (f *File) Errorf(at token.Pos, format string, args ...any) error {
	return Mistake{fmt.Errorf("%v: %w", f.Fset.Position(at), fmt.Errorf(format, args...))}
}

// Parse reads and checks a script, which may import math, math/cmplx and the library of its version. Those are given in order.
func Parse(name string, text []byte, libraries ...*types.Package) (*File, error) {
	if len(text) > MaxBytes {
		return nil, Mistake{fmt.Errorf("%s:1:1: the script is longer than the limit of %d bytes", name, MaxBytes)}
	}
	return parse(name, decode(text), libraries)
}

// With returns the script with more declarations at its end.
func (f *File) With(declarations string) (*File, error) {
	return parse(f.name, append(slices.Clip(f.text), declarations...), f.libraries)
}

func parse(name string, text []byte, libraries []*types.Package) (*File, error) {
	version, err := readVersion(name, text)
	if err != nil {
		return nil, Mistake{err}
	}
	f := &File{Fset: token.NewFileSet(), ID: fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q%s", name, text)))}
	f.name, f.text, f.libraries, f.Version, f.Library = name, text, libraries, version, libraries[version-1]
	if f.Tree, err = parser.ParseFile(f.Fset, name, text, parser.ParseComments|parser.SkipObjectResolution); err != nil {
		if list, ok := errors.AsType[scanner.ErrorList](err); ok {
			err = fmt.Errorf("%v: syntax error: %s", list[0].Pos, oneLine(list[0].Msg))
		}
		return nil, Mistake{err}
	}
	imports := importer{mathPackage(), cmplxPackage(), f.Library}
	// The type checker has no limits of its own, so the first two passes protect it.
	for _, pass := range []func(importer) error{f.checkLibrary, f.checkSyntax, f.checkSpelling, f.checkTypes, f.checkUses} {
		if err := pass(imports); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// decode turns what editors save into what Go reads: UTF-8 with line feeds.
func decode(text []byte) []byte {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(text) >= 2 && order.Uint16(text) == 0xFEFF {
			units := make([]uint16, len(text)/2)
			for i := range units {
				units[i] = order.Uint16(text[2*i:])
			}
			text = []byte(string(utf16.Decode(units)))
		}
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(bytes.TrimPrefix(text, []byte("\uFEFF")))))
}

var directive = lazy.Regexp(`^\s*//\s*pathwise:script\b(.*)`)

// readVersion reads lines and not syntax, which a later version may extend. The first line that gives a version counts.
func readVersion(name string, text []byte) (first int, _ error) {
	for i, line := range strings.Split(string(text), "\n") {
		if !strings.Contains(line, "pathwise:") {
			continue
		}
		match := directive().FindStringSubmatch(line)
		if match == nil {
			continue
		}
		word := strings.TrimSpace(match[1])
		version, err := strconv.Atoi(word)
		switch {
		case err != nil || version < 1:
			return 0, fmt.Errorf("%s:%d:1: the format version is %.40q, must be a whole number from 1", name, i+1, word)
		case version > Version:
			return 0, fmt.Errorf("%s:%d:1: the format version is %d, and this release reads up to %d; it needs a later pathwise", name, i+1, version, Version)
		}
		first = cmp.Or(first, version)
	}
	return cmp.Or(first, 1), nil
}

// checkLibrary refuses that of another version.
func (f *File) checkLibrary(importer) error {
	for _, spec := range f.Tree.Imports {
		path, _ := strconv.Unquote(spec.Path.Value)
		if i := slices.IndexFunc(f.libraries, func(p *types.Package) bool { return p.Path() == path }); i >= 0 && i+1 != f.Version {
			return f.Errorf(spec.Pos(), "this package belongs to version %d of the format, but the script has version %d: begin it with //pathwise:script %[1]d, or import %[3]s", i+1, f.Version, f.Library.Path())
		}
	}
	return nil
}

func oneLine(message string) string {
	message = strings.Join(strings.Fields(message), " ")
	if runes := []rune(message); len(runes) > 300 {
		return string(runes[:300]) + "..."
	}
	return message
}

// walk calls check on each node with its ancestors, until one fails.
func walk(root ast.Node, check func(n ast.Node, above []ast.Node) error) (err error) {
	ast.PreorderStack(root, nil, func(n ast.Node, above []ast.Node) bool {
		if err == nil {
			err = check(n, above)
		}
		return err == nil
	})
	return err
}
