package jit

import (
	"syscall"
	"unsafe"
)

// invalidateInstructionCache calls sys_icache_invalidate, which Apple's "Porting just-in-time
// compilers to Apple silicon" asks for before new code runs. The call returns nothing.
func invalidateInstructionCache(code []byte) {
	_, _, _ = callLibSystem(icacheTrampoline, uintptr(unsafe.Pointer(&code[0])), uintptr(len(code)), 0, 0, 0, 0)
}

// icacheTrampoline is the address of a jump to the import below. icache_darwin.s sets it.
var icacheTrampoline uintptr

//go:cgo_import_dynamic pathwise_sys_icache_invalidate sys_icache_invalidate "/usr/lib/libSystem.B.dylib"

// callLibSystem calls a C function on the system's stack, without cgo. Package syscall marks
// syscall6 as open to linkname, and golang.org/x/sys/unix relies on it; see go.dev/issue/67401.
//
//go:linkname callLibSystem syscall.syscall6
func callLibSystem(function, a1, a2, a3, a4, a5, a6 uintptr) (r1, r2 uintptr, err syscall.Errno)
