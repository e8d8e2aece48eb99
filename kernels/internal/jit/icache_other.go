//go:build unix && !darwin

package jit

// invalidateInstructionCache has nothing to do: Linux does it when a fresh page first becomes executable.
func invalidateInstructionCache([]byte) {}
