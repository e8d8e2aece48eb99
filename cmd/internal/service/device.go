package service

import (
	"cmp"
	"context"
	"math"
	"regexp"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/device/cluster"
	_ "github.com/pathwise/pathwise/device/opencl" // every front end has it
	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels"
)

// DeviceHelp describes a key that takes any device.
const DeviceHelp = `auto, cpu, a name from "mcbench devices", or a cluster's nats://HOST:PORT (default auto)`

// deviceName matches what can name a device on some machine. Such a device that
// is not here is a failure; any other name is a wrong request.
var deviceName = regexp.MustCompile(`^(auto|cpu(:(` + strings.Join(kernels.Backends(), "|") + `))?|(cuda|opencl)(:\d+)?)$`)

// DeviceSpec is the part of a request that says where and how kernels run.
type DeviceSpec struct {
	Name      string
	Threads   int // zero takes all
	Precision kernels.Precision
	Seed      uint64
	Login     Login
}

func (d *DeviceSpec) declare(ks *request.Keys) {
	d.DeclareDevice(ks, DeviceHelp)
	d.declarePrecision(ks)
	d.DeclareSeed(ks)
}

// DeclareDevice adds the keys device and threads, and those of the login.
func (d *DeviceSpec) DeclareDevice(ks *request.Keys, help string) {
	ks.Text(&d.Name, request.Name, "device", help, DeviceChoices)
	request.WholeKey(ks, &d.Threads, "threads", 1, limit.Threads, "CPU threads (default all)")
	d.Login.Declare(ks)
}

// DeclareSeed adds the key seed.
func (d *DeviceSpec) DeclareSeed(ks *request.Keys) {
	d.Seed = 1
	request.WholeKey(ks, &d.Seed, "seed", 0, math.MaxUint64, "of the random numbers")
}

func (d *DeviceSpec) declarePrecision(ks *request.Keys) {
	names := []string{kernels.Double.String(), kernels.Single.String()}
	ks.Add(request.Key{
		Name: "precision", Kind: request.Name, Default: d.Precision.String(), Help: "of the simulation: " + words.Join(names), Offers: request.Offer(names...),
		Parse: func(text string) error {
			name, err := request.Choose(text, names)
			return cmp.Or(err, d.Precision.UnmarshalText([]byte(name)))
		},
	})
}

// WithDevice opens a device, runs work on it, and closes it.
func (s *Service) WithDevice(ctx context.Context, d DeviceSpec, work func(device.Device) error) error {
	if s.Devices != nil && !IsCluster(d.Name) {
		kept, err := s.Devices.get(d, func() (device.Device, error) { return s.open(ctx, d) })
		if err != nil {
			return request.Failed("device", err)
		}
		return work(kept)
	}
	opened, err := s.open(ctx, d)
	if err != nil {
		return request.Failed("device", err)
	}
	return cmp.Or(work(opened), opened.Close())
}

func (s *Service) open(ctx context.Context, d DeviceSpec) (device.Device, error) {
	if IsCluster(d.Name) {
		opened, err := cluster.Open(ctx, s.Secrets.Reveal(d.Name), d.Login.Options())
		return opened, BlameAddress("device", err)
	}
	name := strings.ToLower(strings.TrimSpace(d.Name))
	opened, err := device.Open(name, device.Options{Threads: d.Threads})
	if err != nil && !deviceName.MatchString(name) {
		return nil, request.Errorf("device", "%w, nats://HOST:PORT", err)
	}
	return opened, err
}
