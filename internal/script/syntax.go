package script

import (
	"go/ast"
	"go/token"
	"strconv"

	"github.com/pathwise/pathwise/internal/lazy"
)

// checkSyntax refuses what can be told from the tree alone, whether or not it is ever reached.
func (f *File) checkSyntax(imports importer) error {
	return walk(f.Tree, func(n ast.Node, above []ast.Node) error {
		if len(above) > maxNesting {
			return f.Errorf(n.Pos(), "this is nested more than %d deep", maxNesting)
		}
		if what := unsupported(n, above); what != "" {
			return f.Errorf(n.Pos(), "%s is not available in a script", what)
		}
		switch n := n.(type) {
		case *ast.ImportSpec:
			path, _ := strconv.Unquote(n.Path.Value)
			if _, err := imports.Import(path); err != nil {
				return f.Errorf(n.Path.Pos(), "%w", err)
			}
		case *ast.GenDecl:
			if n.Tok == token.VAR && len(above) == 1 {
				return f.Errorf(n.Pos(), "a package variable is not available in a script; make it a constant or a field")
			}
		case *ast.FuncDecl:
			if name := n.Name.Name; n.Recv == nil && (name == "init" || name == "main") {
				return f.Errorf(n.Name.Pos(), "func %s is not available in a script, which is compiled and never run as a program", name)
			}
		case *ast.BasicLit:
			if n.Kind != token.STRING && (len(n.Value) > maxLiteral || n.Kind != token.INT && hugeExponent().MatchString(n.Value)) {
				return f.Errorf(n.Pos(), "the number %.40s must have at most %d characters and an exponent below 1000", n.Value, maxLiteral)
			}
		}
		return nil
	})
}

var hugeExponent = lazy.Regexp(`[eEpP][-+]?[0_]*[1-9](_?\d){3,}i?$`)

// unsupported names n if it is a construct that no script may have.
func unsupported(n ast.Node, above []ast.Node) string {
	switch n := n.(type) {
	case *ast.GoStmt:
		return "a go statement"
	case *ast.DeferStmt:
		return "defer"
	case *ast.SendStmt, *ast.SelectStmt, *ast.ChanType:
		return "a channel"
	case *ast.TypeSwitchStmt, *ast.TypeAssertExpr:
		return "a type assertion"
	case *ast.LabeledStmt:
		return "a label"
	case *ast.FuncLit:
		return "a function literal"
	case *ast.MapType:
		return "a map"
	case *ast.InterfaceType:
		return "an interface"
	case *ast.BranchStmt:
		if n.Tok == token.GOTO || n.Tok == token.FALLTHROUGH {
			return n.Tok.String()
		}
	case *ast.ImportSpec:
		if n.Name != nil && (n.Name.Name == "." || n.Name.Name == "_") {
			return "an import named " + n.Name.Name
		}
	case *ast.FuncDecl:
		if n.Body == nil {
			return "a function without a body"
		}
	case *ast.FuncType:
		if d, ok := above[len(above)-1].(*ast.FuncDecl); !ok || d.Type != n {
			return "a function type"
		} else if n.TypeParams != nil {
			return "a generic function"
		}
	case *ast.TypeSpec:
		if n.TypeParams != nil {
			return "a generic type"
		} else if len(above) > 2 {
			return "a type inside a function"
		}
	}
	return ""
}

// speller measures syntax as if every constant and type were written out where
// it is named. Ten lines that each use the one before twice make a thousand.
type speller struct {
	*File
	meanings map[string][]ast.Expr // by name, whatever the scope
	sizes    map[string]int        // -1 while it is being measured
	err      error
}

func (f *File) checkSpelling(importer) error {
	s := speller{File: f, meanings: map[string][]ast.Expr{}, sizes: map[string]int{}}
	for n := range ast.Preorder(f.Tree) {
		switch n := n.(type) {
		case *ast.TypeSpec:
			s.meanings[n.Name.Name] = append(s.meanings[n.Name.Name], n.Type)
		case *ast.GenDecl:
			if n.Tok == token.CONST {
				s.addConstants(n)
			}
		}
	}
	s.size(f.Tree)
	return s.err
}

// addConstants gives a constant without a value that of the one before, as Go does.
func (s *speller) addConstants(d *ast.GenDecl) {
	var values []ast.Expr
	for _, spec := range d.Specs {
		spec := spec.(*ast.ValueSpec)
		if len(spec.Values) > 0 {
			values = spec.Values
		}
		for i, name := range spec.Names[:min(len(spec.Names), len(values))] {
			s.meanings[name.Name] = append(s.meanings[name.Name], values[i])
		}
	}
}

func (s *speller) size(root ast.Node) (size int) {
	ast.Inspect(root, func(n ast.Node) (deeper bool) {
		if n == nil || s.err != nil {
			return false
		}
		switch size++; n := n.(type) {
		case *ast.Ident:
			size += s.named(n)
		case *ast.BasicLit:
			size += len(n.Value) / 16
		case *ast.SelectorExpr:
			size += s.size(n.X)
		case *ast.Field:
			size += int(min(int64(max(len(n.Names), 1))*int64(s.size(n.Type)), maxSpelled))
		default:
			deeper = true
		}
		if size > maxSpelled && s.err == nil {
			s.err = s.Errorf(n.Pos(), "the script is too large: with its constants and types written out, it exceeds %d tokens", maxSpelled)
		}
		return deeper
	})
	return size
}

func (s *speller) named(name *ast.Ident) int {
	size, known := s.sizes[name.Name]
	if size < 0 {
		s.err = s.Errorf(name.Pos(), "%s is defined in terms of itself", name.Name)
	}
	if known {
		return max(size, 0)
	}
	s.sizes[name.Name] = -1
	for _, e := range s.meanings[name.Name] {
		if size += s.size(e); size > maxSpelling && s.err == nil {
			s.err = s.Errorf(e.Pos(), "%s is too large: written out in full, it exceeds %d tokens", name.Name, maxSpelling)
		}
	}
	s.sizes[name.Name] = size
	return size
}
