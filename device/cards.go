package device

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	_ "github.com/pathwise/pathwise/device/cuda" // registers itself
	"github.com/pathwise/pathwise/device/internal/auto"
	"github.com/pathwise/pathwise/device/internal/gpu"
)

// wanted reports whether auto takes a card: it is a real GPU, and not one that CUDA already drives.
func wanted(card gpu.Found, onCUDA bool) bool { return !card.Emulated && (!card.NVIDIA || !onCUDA) }

// openCards is auto's [auto.Finder]. CUDA is the first choice for NVIDIA's cards, and OpenCL the second.
func openCards(add func(auto.Runner)) []string {
	onCUDA, warnings := openKind(gpu.Lookup("cuda"), false, add)
	onOpenCL, more := openKind(gpu.Lookup("opencl"), onCUDA, add)
	if onOpenCL {
		return more // what is wrong with CUDA costs nothing
	}
	return append(warnings, more...)
}

// openKind opens cards side by side, and reports whether one of NVIDIA's works.
func openKind(kind gpu.Kind, onCUDA bool, add func(auto.Runner)) (nvidia bool, warnings []string) {
	found, err := kind.Find()
	faults, opened := make([]error, len(found)), make([]bool, len(found))
	var cards sync.WaitGroup
	for i, card := range found {
		if wanted(card, onCUDA) {
			cards.Go(func() {
				d, err := kind.OpenFound(i, card)
				if faults[i] = err; err == nil {
					opened[i] = card.NVIDIA
					add(d)
				}
			})
		}
	}
	cards.Wait()
	for i, fault := range append(faults, err) {
		if fault == nil || errors.Is(fault, gpu.ErrAbsent) || errors.Is(fault, errors.ErrUnsupported) {
			continue
		}
		if i < len(found) {
			fault = fmt.Errorf("%s:%d: %w", kind.Name, i, fault)
		}
		warnings = append(warnings, fmt.Sprintf("the GPU is not used: %v", fault))
	}
	return slices.Contains(opened, true), warnings
}

// listCards returns the real GPUs, and the other devices that the GPUs' drivers offer.
func listCards() (cards, others []Info) {
	onCUDA := false
	for _, k := range []struct{ name, description string }{{"cuda", "NVIDIA GPU"}, {"opencl", "NVIDIA, AMD or Intel GPU"}} {
		found, err := gpu.Lookup(k.name).Find()
		if err != nil {
			cards = append(cards, Info{Name: k.name, Description: k.description, Missing: err})
		}
		for i, card := range found {
			info := Info{fmt.Sprintf("%s:%d", k.name, i), card.Description, card.Unusable, card.Unusable == nil && wanted(card, onCUDA)}
			if card.Emulated {
				others = append(others, info)
			} else {
				cards = append(cards, info)
			}
		}
		onCUDA = slices.ContainsFunc(cards, func(card Info) bool { return card.Auto })
	}
	return cards, others
}
