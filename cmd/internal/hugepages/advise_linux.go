package hugepages

import (
	"syscall"
	"unsafe"
)

const (
	stackBytes = 32 << 20
	heapChunk  = 4 << 20 // Go maps its heap in such pieces
)

// Advice holds only for memory that is mapped already, and so the heap must grow first. A goroutine's stack comes from
// the heap and goes back to it when the goroutine ends, whereas a slice would go back only after a collection.
// Should Go ever do otherwise, the advice is merely wasted.
func init() {
	top := make(chan uintptr)
	go func() {
		growStack(nil)
		var local byte
		top <- uintptr(unsafe.Pointer(&local))
	}()
	const length = stackBytes + 2*heapChunk // with what the heap held before
	end := (<-top + heapChunk - 1) &^ (heapChunk - 1)
	_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, end-length, length, syscall.MADV_HUGEPAGE) // a system may have none
}

// growStack has a frame that needs a stack of stackBytes, for two copies of its argument. Given nil, it touches neither.
//
//go:noinline
func growStack(argument *[stackBytes / 4]byte) {
	if argument != nil {
		take(*argument)
	}
}

//go:noinline
func take([stackBytes / 4]byte) {}
