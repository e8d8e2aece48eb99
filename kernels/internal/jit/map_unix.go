//go:build unix

package jit

import "golang.org/x/sys/unix"

func mapExecutable(text []byte) ([]byte, error) {
	mapped, err := unix.Mmap(-1, 0, len(text), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, err
	}
	copy(mapped, text)
	if err := unix.Mprotect(mapped, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		unmap(mapped)
		return nil, err
	}
	return mapped, nil
}

func unmap(mapped []byte) { _ = unix.Munmap(mapped) }
