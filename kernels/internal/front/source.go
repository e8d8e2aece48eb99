// Package front reads formulas written in Go and runs them symbolically, so
// that what they compute becomes a kernel program. docs/formulas.md states the
// subset of Go that it takes.
package front

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"strconv"
	"strings"
	"sync"
	"unsafe"

	"github.com/pathwise/pathwise/internal/script"
	"github.com/pathwise/pathwise/kernels/internal/mathlib"
)

const (
	kernelsPath = "github.com/pathwise/pathwise/kernels"
	mathlibPath = kernelsPath + "/internal/mathlib"
)

// Sources holds the text of formulas by import path. A declaration is parsed when
// it is first needed. The zero value knows the mathematical functions alone.
type Sources struct {
	mu       sync.Mutex
	files    map[string][]fs.FS
	packages map[string]*pkg
}

// Add makes the Go files at the top of files part of the package at importPath.
func (s *Sources) Add(importPath string, files fs.FS) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.files == nil {
		s.files = map[string][]fs.FS{}
	}
	s.files[importPath] = append(s.files[importPath], files)
	delete(s.packages, importPath)
}

// pkg is a package of formulas.
type pkg struct {
	path   string
	fset   *token.FileSet
	script *script.File // nil for a registered package

	mu       sync.Mutex
	names    map[symbol]*decl
	outlined map[symbol]position // where the declarations are, parsed or not
}

// position is the place of a declaration in a registered file.
type position struct {
	*source
	offset int
}

// source is a registered file.
type source struct {
	name, text string
	head       int   // where its first declaration begins
	file       *file // once its imports have been parsed
}

type file struct {
	*pkg
	imports map[string]string
}

// decl is a function, type, constant or variable.
type decl struct {
	file     *file
	function *ast.FuncDecl
	typ      *ast.TypeSpec
	constant *constSpec
}

type constSpec struct {
	typ, value ast.Expr
	iota       int
}

// load returns the package at importPath, or nil if it has no source.
func (s *Sources) load(importPath string) (*pkg, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	systems := s.files[importPath]
	if importPath == mathlibPath {
		systems = []fs.FS{mathlib.Source}
	}
	if p, ok := s.packages[importPath]; ok || len(systems) == 0 {
		return p, nil
	}
	p := &pkg{path: importPath, fset: token.NewFileSet(), names: map[symbol]*decl{}, outlined: make(map[symbol]position, 16*len(systems))}
	for _, system := range systems {
		if err := p.addFiles(system); err != nil {
			return nil, err
		}
	}
	if s.packages == nil {
		s.packages = map[string]*pkg{}
	}
	s.packages[importPath] = p
	return p, nil
}

func (p *pkg) addFiles(system fs.FS) error {
	names, err := fs.Glob(system, "*.go")
	if err != nil {
		return err
	}
	for _, name := range names {
		text, err := fs.ReadFile(system, name)
		if err != nil {
			return err
		}
		s := &source{name: name, text: unsafe.String(unsafe.SliceData(text), len(text))} // nothing else holds the bytes
		note := func(name symbol, offset int) { p.outlined[name], s.head = position{s, offset}, cmp.Or(s.head, offset) }
		if outline(s.text, note) {
			continue
		}
		tree, err := parser.ParseFile(p.fset, name, text, parser.SkipObjectResolution) // which says what is wrong
		if err != nil {
			return err
		}
		p.newFile(tree).declare(tree.Decls)
	}
	return nil
}

// lookup returns the declaration of a name, or nil.
func (p *pkg) lookup(name symbol) (*decl, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if d := p.names[name]; d != nil {
		return d, nil
	}
	at, ok := p.outlined[name]
	if !ok {
		return nil, nil
	}
	if at.file == nil {
		tree, err := parser.ParseFile(p.fset, at.name, at.text[:at.head], parser.ImportsOnly|parser.SkipObjectResolution)
		if err != nil {
			return nil, err
		}
		at.file = p.newFile(tree)
	}
	before := at.text[:at.offset]
	line, column := 1+strings.Count(before, "\n"), at.offset-strings.LastIndexByte(before, '\n')
	text := fmt.Appendf(nil, "package p;/*line :%d:%d*/%s", line, column, declarationAt(at.text, at.offset))
	tree, err := parser.ParseFile(p.fset, at.name, text, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	at.file.declare(tree.Decls)
	return p.names[name], nil
}

func (p *pkg) newFile(tree *ast.File) *file {
	f := &file{p, map[string]string{}}
	for _, spec := range tree.Imports {
		importPath, _ := strconv.Unquote(spec.Path.Value)
		name := script.PackageName(importPath)
		if spec.Name != nil {
			name = spec.Name.Name
		}
		f.imports[name] = importPath
	}
	return f
}

// declare adds a file's declarations to its package.
func (f *file) declare(decls []ast.Decl) {
	for _, d := range decls {
		switch d := d.(type) {
		case *ast.FuncDecl:
			f.names[symbol{receiverName(d), d.Name.Name}] = &decl{file: f, function: d}
		case *ast.GenDecl:
			eachName(d, f, func(name *ast.Ident, d *decl) { f.names[symbol{name: name.Name}] = d })
		}
	}
}

func receiverName(d *ast.FuncDecl) string {
	if d.Recv == nil || len(d.Recv.List) == 0 {
		return ""
	}
	t := ast.Unparen(d.Recv.List[0].Type)
	if star, ok := t.(*ast.StarExpr); ok {
		t = ast.Unparen(star.X)
	}
	name, _, _ := strings.Cut(types.ExprString(t), "[")
	return name
}

// eachName visits what a declaration names. A constant without a value repeats the one before.
func eachName(d *ast.GenDecl, f *file, visit func(*ast.Ident, *decl)) {
	last := &ast.ValueSpec{}
	for i, spec := range d.Specs {
		switch spec := spec.(type) {
		case *ast.TypeSpec:
			visit(spec.Name, &decl{file: f, typ: spec})
		case *ast.ValueSpec:
			if len(spec.Values) > 0 {
				last = spec
			}
			for j, name := range spec.Names {
				found := &decl{file: f}
				if d.Tok == token.CONST && j < len(last.Values) {
					found.constant = &constSpec{last.Type, last.Values[j], i}
				}
				visit(name, found)
			}
		}
	}
}
