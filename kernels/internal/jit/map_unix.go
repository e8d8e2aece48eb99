//go:build unix

package jit

import "golang.org/x/sys/unix"

// mapExecutable always takes fresh pages. Linux brings the instruction
// cache up to date when a page first becomes executable, but not a second time.
func mapExecutable(text []byte) ([]byte, error) {
	if err := checkSigning(); err != nil {
		return nil, err
	}
	mapped, err := unix.Mmap(-1, 0, len(text), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, err
	}
	copy(mapped, text)
	if err := unix.Mprotect(mapped, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		unmap(mapped)
		return nil, err
	}
	invalidateInstructionCache(mapped)
	return mapped, nil
}

func unmap(mapped []byte) { _ = unix.Munmap(mapped) }
