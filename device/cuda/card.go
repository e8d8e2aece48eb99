//go:build cuda && linux

package cuda

import (
	"cmp"
	"errors"
	"fmt"

	"gorgonia.org/cu"

	"github.com/pathwise/pathwise/device/internal/gpu"
	"github.com/pathwise/pathwise/internal/launch"
	"github.com/pathwise/pathwise/kernels"
	program "github.com/pathwise/pathwise/kernels/cuda"
)

// Built reports whether this program has CUDA support.
const Built = true

var kind = gpu.Kind{Name: "cuda", Cards: find, NewJob: program.NewJob}

// card is one GPU, and its [gpu.Driver].
type card struct {
	device          cu.Device
	description     string
	multiprocessors int
	compiler        *nvrtc
	target          target

	context cu.CUContext
	free    int64 // bytes
}

func find() (found []gpu.Found, err error) {
	driver, count, err := openDriver()
	for i := range count {
		c, err := probe(i, driver)
		found = append(found, gpu.Found{Description: c.description, Unusable: err, NVIDIA: true, Open: c.open})
	}
	return found, err
}

// probe learns about a card without making a context. The card has its description even with an error.
func probe(index int, driver version) (c *card, err error) {
	c = &card{description: "NVIDIA GPU"}
	if c.device, err = cu.GetDevice(index); err != nil {
		return c, failed("finding the card", err)
	}
	name, nameErr := c.device.Name()
	bytes, memoryErr := c.device.TotalMem()
	values, err := c.device.Attributes(cu.ComputeCapabilityMajor, cu.ComputeCapabilityMinor, cu.MultiprocessorCount)
	if err = cmp.Or(nameErr, memoryErr, err); err != nil {
		return c, failed("asking the card about itself", err)
	}
	capability := version{values[0], values[1]}
	c.multiprocessors = values[2]
	c.description = fmt.Sprintf("%s: compute capability %v, %d multiprocessors, %.0f GiB, driver for CUDA %v",
		name, capability, c.multiprocessors, float64(bytes)/(1<<30), driver)
	if c.compiler, err = findNVRTC(); err != nil {
		return c, err
	}
	c.description += fmt.Sprintf(", NVRTC %v", c.compiler.version)
	c.target, err = chooseTarget(capability, driver, c.compiler)
	return c, err
}

// open joins the card's primary context, which other users of CUDA in the process share.
func (c *card) open() (_ gpu.Driver, err error) {
	if c.context, err = c.device.RetainPrimaryCtx(); err != nil {
		return nil, failed("making a context", err)
	}
	err = c.Within(func() (err error) {
		c.free, _, err = cu.MemInfo()
		return failed("asking for free memory", err)
	})
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *card) Close() error { return failed("releasing the context", c.device.ReleasePrimaryCtx()) }

func (c *card) Within(work func() error) error { return within(c.context, work) }

func (c *card) Memory() (free, largest int64) { return c.free, c.free }

func (*card) Supports(kernels.Precision) error { return nil }

func (c *card) Compiler() string {
	return fmt.Sprintln(c.compiler.path, c.compiler.version, c.target.options())
}

func (c *card) Compile(source string) ([]byte, error) { return c.compiler.compile(source, c.target) }

type module struct {
	handle   cu.Module
	kernels  map[string]cu.Function
	resident int64
}

func (c *card) Load(image []byte, kernels []string) (gpu.Module, error) {
	// LoadData takes a string, but copies all of it, zero bytes included.
	handle, err := cu.LoadData(string(image))
	if err != nil {
		return nil, failed(fmt.Sprintf("loading a kernel for %v", c.target), err)
	}
	m, blocks := &module{handle: handle, kernels: map[string]cu.Function{}}, 0
	for _, name := range kernels {
		if err == nil {
			m.kernels[name], err = handle.Function(name)
		}
	}
	if err == nil {
		blocks, err = m.kernels[launch.LaneKernel].MaxActiveBlocksPerMultiProcessor(launch.BlockThreads, 0)
	}
	if err != nil {
		return nil, cmp.Or(failed("preparing a kernel", err), m.Unload())
	}
	m.resident = int64(max(blocks, 1) * c.multiprocessors * launch.BlockThreads)
	return m, nil
}

func (m *module) Resident() int64 { return m.resident }

func (m *module) Unload() error { return failed("unloading a kernel", m.handle.Unload()) }
