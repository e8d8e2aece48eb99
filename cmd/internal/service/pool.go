package service

import (
	"sync"

	"github.com/pathwise/pathwise/device"
)

// Pool keeps this machine's devices open for as long as the process lives, so that a GPU starts once and keeps its
// compiled kernels. A cluster is joined anew for each request. It is safe for concurrent use, and the zero value is empty.
type Pool struct {
	open sync.Map // from a poolKey to a func() (device.Device, error)
}

type poolKey struct {
	name    string
	threads int
}

func (p *Pool) get(d DeviceSpec, open func() (device.Device, error)) (device.Device, error) {
	key := poolKey{d.Name, d.Threads}
	once, _ := p.open.LoadOrStore(key, sync.OnceValues(open))
	opened, err := once.(func() (device.Device, error))()
	if err != nil {
		p.open.Delete(key)
	}
	return opened, err
}
