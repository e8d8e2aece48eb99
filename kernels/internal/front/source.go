// Package front reads formulas written in Go and runs them symbolically, so
// that what they compute becomes a kernel program. docs/formulas.md states the
// subset of Go that it takes.
package front

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"strconv"
	"sync"

	"github.com/pathwise/pathwise/internal/script"
	"github.com/pathwise/pathwise/kernels/internal/mathlib"
)

const (
	kernelsPath = "github.com/pathwise/pathwise/kernels"
	mathlibPath = kernelsPath + "/internal/mathlib"
)

// Sources holds the text of formulas by import path. A package is parsed when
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

// pkg is a parsed package. It is never changed once made.
type pkg struct {
	path   string
	fset   *token.FileSet
	names  map[string]*decl // methods are under "Type.Method"
	script *script.File     // nil for a registered package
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
	p := &pkg{path: importPath, fset: token.NewFileSet(), names: map[string]*decl{}}
	for _, system := range systems {
		names, err := fs.Glob(system, "*.go")
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			text, err := fs.ReadFile(system, name)
			if err != nil {
				return nil, err
			}
			tree, err := parser.ParseFile(p.fset, name, text, parser.SkipObjectResolution)
			if err != nil {
				return nil, err
			}
			p.index(tree)
		}
	}
	if s.packages == nil {
		s.packages = map[string]*pkg{}
	}
	s.packages[importPath] = p
	return p, nil
}

func (p *pkg) index(tree *ast.File) {
	f := &file{p, map[string]string{}}
	for _, spec := range tree.Imports {
		importPath, _ := strconv.Unquote(spec.Path.Value)
		name := script.PackageName(importPath)
		if spec.Name != nil {
			name = spec.Name.Name
		}
		f.imports[name] = importPath
	}
	for _, d := range tree.Decls {
		switch d := d.(type) {
		case *ast.FuncDecl:
			p.names[receiverPrefix(d)+d.Name.Name] = &decl{file: f, function: d}
		case *ast.GenDecl:
			eachName(d, f, func(name *ast.Ident, d *decl) { p.names[name.Name] = d })
		}
	}
}

func receiverPrefix(d *ast.FuncDecl) string {
	if d.Recv == nil || len(d.Recv.List) == 0 {
		return ""
	}
	t := ast.Unparen(d.Recv.List[0].Type)
	if star, ok := t.(*ast.StarExpr); ok {
		t = ast.Unparen(star.X)
	}
	return fmt.Sprintf("%v.", t)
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
