//go:build amd64 || arm64

package jit

//go:noescape
func call(code *byte, frame, schedule *uint64, words, lanes int)
