// Package gpu is what the CUDA and OpenCL devices share: the launch loop, the caches of
// compiled kernels, and the test that a card passes before its first use. A driver adds only
// the calls of its own interface.
package gpu

import (
	"errors"
	"sync"

	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
)

// ErrAbsent matches the errors which say that there is no GPU to use, as opposed to one that does not work.
var ErrAbsent = errors.New("no GPU")

// Absent is an error that matches [ErrAbsent].
type Absent string

func (e Absent) Error() string { return string(e) }

// Is implements the match.
func (Absent) Is(target error) bool { return target == ErrAbsent }

// Unfit is the error of a card that lacks something for good, as most integrated ones lack double precision.
// It is no fault, and nothing to warn of at each run.
type Unfit string

func (e Unfit) Error() string { return string(e) }

// Is makes it match [errors.ErrUnsupported].
func (Unfit) Is(target error) bool { return target == errors.ErrUnsupported }

// Kind is a way to reach cards, such as CUDA.
type Kind struct {
	Name    string
	Missing error // why this program cannot use the kind at all, in which case the rest is nil
	Cards   func() ([]Found, error)
	NewJob  func(*kernels.Batch) (*launch.Job, error)
}

// Find lists the cards by index. There is an error if there are none.
func (k Kind) Find() ([]Found, error) {
	if k.Missing != nil {
		return nil, k.Missing
	}
	return k.Cards()
}

// Found is a card that has not been opened.
type Found struct {
	Description string
	Unusable    error // why it cannot be opened, or nil
	Emulated    bool  // it is no GPU, but such as a CPU behind an OpenCL driver
	NVIDIA      bool
	Open        func() (Driver, error)
}

var kinds sync.Map

// Register makes a kind known to [Lookup]. A package that is linked only by those who want it calls this from init.
func Register(k Kind) { kinds.Store(k.Name, k) }

// Lookup returns a kind, which is missing if it has not been registered.
func Lookup(name string) Kind {
	if k, ok := kinds.Load(name); ok {
		return k.(Kind)
	}
	return Kind{Name: name, Missing: Absent("this program does not import the package device/" + name)}
}

// Driver is an open card. Its methods are safe for concurrent use.
type Driver interface {
	// Within runs work, which may use the card's modules and streams.
	Within(work func() error) error
	// Memory returns how many bytes the card has free, and how many one buffer may take.
	Memory() (free, largest int64)
	// Supports returns why the card cannot give the right bits in a precision, or nil.
	Supports(kernels.Precision) error

	// Compiler names all but the source that decides what Compile returns.
	Compiler() string
	Compile(source string) (image []byte, err error)

	// Load and NewStream are called from Within.
	Load(image []byte, kernels []string) (Module, error)
	NewStream() (Stream, error)

	// Close is called when all modules and streams are freed.
	Close() error
}

// Module is a compiled source on a card.
type Module interface {
	// Resident returns how many lanes the card runs at once.
	Resident() int64
	Unload() error
}

// Memory is a driver's handle of a buffer on the card.
type Memory uintptr

// Stream does its work in order, for one goroutine at a time. What is queued may be
// done at any time before Wait returns, and its memory must not be touched until then.
type Stream interface {
	Allocate(words int64) (Memory, error)
	Free(Memory) error
	// Stage returns memory on the host that copies may use.
	Stage(words int64) ([]uint64, error)
	Unstage([]uint64) error

	Upload(to Memory, staged []uint64) error
	Launch(m Module, call launch.Call, buffers ...Memory) error
	Download(staged []uint64, from Memory, word int64) error
	// Wait sleeps until all that is queued is done.
	Wait() error

	Close() error
}
