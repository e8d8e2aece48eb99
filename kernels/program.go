package kernels

import (
	"fmt"
	"io/fs"
	"reflect"
	"sync"

	"github.com/pathwise/pathwise/kernels/internal/adjoint"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/front"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/wire"
)

var sources front.Sources

// Register makes the Go files at the top of files known as source of the
// package that declares T. Call it from init, with an embed.FS:
//
//	//go:embed sabr.go
//	var source embed.FS
//
//	func init() { kernels.Register[SABR](source) }
func Register[T any](files fs.FS) {
	if files != nil {
		sources.Add(reflect.TypeFor[T]().PkgPath(), files)
	}
}

// program is a compiled kernel, with what has been made from it so far.
type program struct {
	*ir.Program
	plans   [2]func() *lower.Plan // by Precision
	encoded func() []byte

	// A kernel's program keeps what its adjoints are made from.
	traced *ir.Program // before the parameters in same were merged
	same   map[int]int
	form   string

	layout *adjoint.Layout // of an adjoint program

	mu    sync.Mutex
	codes map[codeKey]*cpuCode
}

type codeKey struct {
	backend   string
	precision Precision
}

// cpuCode is a program on one back end, and the workspaces that have run it.
type cpuCode struct {
	block.Code
	idle sync.Pool
}

func newProgram(p *ir.Program) *program {
	plan := func(float ir.Type) func() *lower.Plan {
		return sync.OnceValue(func() *lower.Plan { return lower.Lower(p, float) })
	}
	return &program{
		Program: p, plans: [2]func() *lower.Plan{Double: plan(ir.F64), Single: plan(ir.F32)},
		encoded: sync.OnceValue(func() []byte { return wire.Encode(p) }),
	}
}

func (p *program) code(b *backend, precision Precision) (*cpuCode, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	key := codeKey{b.name, precision}
	if code, ok := p.codes[key]; ok {
		return code, nil
	}
	compiled, err := b.compile(p.plans[precision]())
	if err != nil {
		return nil, err
	}
	if p.codes == nil {
		p.codes = map[codeKey]*cpuCode{}
	}
	p.codes[key] = &cpuCode{Code: compiled}
	return p.codes[key], nil
}

// Bounds on the programs kept, for a process that compiles ever new ones.
const (
	maxCached      = 1024
	maxCachedNodes = 1 << 20
)

var cache = struct {
	sync.RWMutex
	programs map[string]*program
	nodes    int
}{programs: map[string]*program{}}

func shapeOf(kernel any) (*front.Shape, error) {
	v := reflect.ValueOf(kernel)
	if v.Kind() != reflect.Pointer || v.Elem().Kind() != reflect.Struct {
		return nil, fmt.Errorf("kernel is %T, must be a pointer to a struct", kernel)
	}
	return front.ShapeOf(v)
}

// compile returns a kernel's program and the values that it takes.
func compile(kernel any) (*program, *front.Shape, error) {
	shape, err := shapeOf(kernel)
	if err != nil {
		return nil, nil, err
	}
	p, err := cached(shape.Key, func() (*program, error) {
		traced, err := front.Trace(&sources, reflect.ValueOf(kernel))
		if err != nil {
			return nil, err
		}
		p := newProgram(merged(traced, shape.Same))
		p.traced, p.same, p.form = traced, shape.Same, shape.Form()
		return p, nil
	})
	return p, shape, err
}

// cached returns the program under a key, which it makes if there is none.
func cached(key []byte, build func() (*program, error)) (*program, error) {
	cache.RLock()
	p := cache.programs[string(key)]
	cache.RUnlock()
	if p != nil {
		return p, nil
	}
	made, err := build()
	if err != nil {
		return nil, err
	}
	cache.Lock()
	defer cache.Unlock()
	if p = cache.programs[string(key)]; p != nil {
		return p, nil
	}
	cache.nodes += len(made.Nodes)
	for old, evicted := range cache.programs {
		if len(cache.programs) < maxCached && cache.nodes <= maxCachedNodes {
			break
		}
		cache.nodes -= len(evicted.Nodes)
		delete(cache.programs, old)
	}
	cache.programs[string(key)] = made
	return made, nil
}
