package front

import (
	"fmt"
	"go/ast"
	"go/constant"
	"reflect"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Limits on a formula.
const (
	MaxNodes  = 200_000   // operations, after unrolling and inlining
	MaxLength = 1 << 16   // elements of an array or slice
	maxWork   = 5_000_000 // statements run, expressions evaluated and variables made
	maxDepth  = 10_000    // nested calls, blocks, expressions and undecided loop exits
)

// tracer is the state of one symbolic run.
type tracer struct {
	*ir.Graph
	sources   *Sources
	reflected map[reflect.Type]*typ
	named     map[*decl]*typ
	memo      memo
	program   *ir.Program
	tables    tables
	scripts   scripts
	repointed map[*cell]site // where a variable that is not a number or a bool was last assigned

	maxNodes, maxWork int

	phase      ir.PhaseID
	effects    *ir.Phase
	fed        fed
	frame      *frame
	journal    *journal
	clock      int
	conditions []ir.Ref // of the branches that enclose the current statement
	work       int
	depth      int
}

// memo holds what a trace would otherwise work out again at each turn of an unrolled loop.
type memo struct {
	signatures map[*ast.FieldList]signature
	callees    map[*ast.CallExpr]*callee
	literals   map[*ast.BasicLit]constant.Value
	floats     map[constant.Value]ir.Ref
	methods    map[methodKey]*decl
	locals     [][]local // the memory of calls that have returned
}

func newMemo() memo {
	return memo{
		signatures: map[*ast.FieldList]signature{}, callees: map[*ast.CallExpr]*callee{},
		literals: map[*ast.BasicLit]constant.Value{}, floats: map[constant.Value]ir.Ref{}, methods: map[methodKey]*decl{},
	}
}

// frame is a call in progress, or just a file in which names are looked up.
type frame struct {
	file     *file
	locals   []local // the innermost last
	results  []*cell
	returned *cell
	exits    []exit // the enclosing loops and switches
}

type local struct {
	name     string
	cell     *cell
	constant bool
}

// failure is the panic with which a trace gives up; Trace returns it as an error.
type failure struct{ error }

// fail stops the trace with an error at a place in the current file, or else
// in the script whose call led there.
func (t *tracer) fail(at ast.Node, format string, args ...any) {
	if s := t.here(at); s.script != nil {
		panic(failure{s.script.Errorf(s.at.Pos(), format, args...)})
	}
	err := fmt.Errorf(format, args...)
	if at != nil && t.frame != nil {
		err = fmt.Errorf("%v: %w", t.frame.file.fset.Position(at.Pos()), err)
	}
	panic(failure{err})
}

func (t *tracer) spend(at ast.Node) {
	if t.work++; t.work > t.maxWork || len(t.Nodes) > t.maxNodes {
		t.failTooLarge(at)
	}
}

func (t *tracer) failTooLarge(at ast.Node) {
	t.blameLoop("%d operations or %d evaluation steps", t.maxNodes, t.maxWork)
	t.fail(at, "the formula is too large: unrolled, it exceeds %d operations or %d evaluation steps", t.maxNodes, t.maxWork)
}

// descend counts a level of nesting, until ascend.
func (t *tracer) descend(at ast.Node) *tracer {
	t.spend(at)
	if t.depth++; t.depth > maxDepth {
		t.blameLoop("a nesting of %d, as each turn that may be the last adds to it", maxDepth)
		t.fail(at, "the formula is nested more than %d deep; is it recursive?", maxDepth)
	}
	return t
}

func (t *tracer) ascend() { t.depth-- }

// within runs body with f as the current frame.
func (t *tracer) within(at ast.Node, f *frame, body func()) {
	defer t.descend(at).ascend()
	outer := t.frame
	t.frame = f
	body()
	t.frame = outer
}

// scoped runs body and then forgets the variables that it declared.
func (t *tracer) scoped(body func()) {
	f := t.frame
	mark := len(f.locals)
	f.locals = append(f.locals, local{})
	body()
	f.locals = f.locals[:mark]
}

func (f *frame) declare(name string, c *cell) {
	if name != "_" {
		f.locals = append(f.locals, local{name: name, cell: c})
	}
}

// find returns the variable of that name, looking in the innermost scope alone if asked.
func (f *frame) find(name string, innermost bool) *local {
	for i := len(f.locals) - 1; i >= 0; i-- {
		if l := &f.locals[i]; l.name == name {
			return l
		} else if l.name == "" && innermost {
			break
		}
	}
	return nil
}

// globalName returns the package and name that e spells, unless it is a variable or a field.
func (t *tracer) globalName(e ast.Expr) (path, name string, ok bool) {
	switch e := e.(type) {
	case *ast.Ident:
		return t.frame.file.path, e.Name, t.frame.find(e.Name, false) == nil
	case *ast.SelectorExpr:
		if x, isName := e.X.(*ast.Ident); isName && t.frame.find(x.Name, false) == nil {
			path, ok = t.frame.file.imports[x.Name]
			return path, e.Sel.Name, ok
		}
	}
	return "", "", false
}

// declared returns a declaration of a package, or nil.
func (t *tracer) declared(path, name string) *decl { return t.lookupIn(path, symbol{name: name}) }

func (t *tracer) lookupIn(path string, name symbol) (d *decl) {
	var p *pkg
	var err error
	if t.frame != nil && path == t.frame.file.path {
		p = t.frame.file.pkg
	} else if p = t.scripts.packages[path]; p == nil {
		p, err = t.sources.load(path)
	}
	if p != nil {
		d, err = p.lookup(name)
	}
	if err != nil {
		t.fail(nil, "%w", err)
	}
	return d
}
