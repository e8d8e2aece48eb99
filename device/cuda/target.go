//go:build cuda && linux

package cuda

import "fmt"

// version is a CUDA release, or a compute capability.
type version struct{ major, minor int }

func (v version) String() string { return fmt.Sprintf("%d.%d", v.major, v.minor) }

func (v version) before(w version) bool {
	return v.major < w.major || v.major == w.major && v.minor < w.minor
}

// target is what NVRTC compiles for.
type target struct {
	arch    int  // a compute capability times ten
	virtual bool // PTX, which the driver compiles further
}

func (t target) String() string {
	if t.virtual {
		return fmt.Sprintf("compute_%d", t.arch)
	}
	return fmt.Sprintf("sm_%d", t.arch)
}

// options are NVRTC's. All but the first two are its defaults, stated because the bits depend on them.
func (t target) options() []string {
	return []string{"--gpu-architecture=" + t.String(), "--fmad=false", "--ftz=false", "--prec-div=true", "--prec-sqrt=true"}
}

// chooseTarget returns the newest architecture of an NVRTC that a card can run.
//
// A CUBIN runs on cards of its own major capability and no lower minor one, under
// any driver of NVRTC's major release or later. PTX runs on all later cards, but
// only under a driver at least as new as NVRTC.
func chooseTarget(card, driver version, n *nvrtc) (target, error) {
	var t target
	for _, arch := range n.archs {
		if arch <= 10*card.major+card.minor {
			t.arch = max(t.arch, arch)
		}
	}
	t.virtual = t.arch/10 != card.major
	switch {
	case t.arch == 0:
		return t, fmt.Errorf("NVRTC %v does not compile for a card as old as compute capability %v", n.version, card)
	case driver.major < n.version.major, t.virtual && driver.before(n.version):
		return t, fmt.Errorf("the driver supports CUDA %v, which is too old for NVRTC %v (%s); update the driver, or set PATHWISE_NVRTC to an older NVRTC",
			driver, n.version, n.path)
	}
	return t, nil
}
