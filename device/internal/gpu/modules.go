package gpu

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/internal/launch"
)

// maxModules is how many are kept loaded on a card.
const maxModules = 256

// modules are the compiled sources on one card.
type modules struct {
	driver       Driver
	compilations sync.WaitGroup

	mu     sync.Mutex
	loaded map[string]*module // by source
}

type module struct {
	ready chan struct{} // closed when Module or err is set
	Module
	err   error
	users int // under the lock. Its compilation is one.
}

// get returns a job's module, which the caller must release. A compilation
// cannot be interrupted, so when ctx ends it goes on in the background.
func (ms *modules) get(ctx context.Context, job *launch.Job) (*module, error) {
	ms.mu.Lock()
	m := ms.loaded[job.Source]
	if m == nil {
		ms.evict()
		m = &module{ready: make(chan struct{}), users: 1}
		ms.loaded[job.Source] = m
		ms.compilations.Go(func() { ms.make(m, job.Source, append(slices.Clone(job.Kernels), launch.ReduceKernel)) })
	}
	m.users++
	ms.mu.Unlock()

	var err error
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case <-m.ready:
		err = m.err
	}
	if err != nil {
		ms.release(m)
		return nil, err
	}
	return m, nil
}

func (ms *modules) make(m *module, source string, kernels []string) {
	m.err = withImage(ms.driver, source, func(image []byte) error {
		return ms.driver.Within(func() (err error) {
			m.Module, err = ms.driver.Load(image, kernels)
			return err
		})
	})
	ms.mu.Lock()
	defer ms.mu.Unlock()
	if m.users--; m.err != nil {
		delete(ms.loaded, source) // the cause may pass, as a lack of memory does
	}
	close(m.ready)
}

func (ms *modules) release(m *module) {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	m.users--
}

// compiling reports whether a module is in use, when no batch is running.
func (ms *modules) compiling() bool {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	for _, m := range ms.loaded {
		if m.users > 0 {
			return true
		}
	}
	return false
}

// evict makes room for one more module.
func (ms *modules) evict() {
	for source, m := range ms.loaded {
		if len(ms.loaded) >= maxModules && m.users == 0 {
			_ = ms.driver.Within(m.Unload) // a broken card shows in the next call
			delete(ms.loaded, source)
		}
	}
}

func (ms *modules) unload() (err error) {
	for _, m := range ms.loaded {
		err = cmp.Or(err, m.Unload())
	}
	return err
}
