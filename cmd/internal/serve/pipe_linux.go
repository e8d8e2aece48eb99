package serve

import (
	"golang.org/x/sys/unix"
)

// widen lets a pipe hold several pieces of data, so that its writer seldom waits for its reader.
func widen(pipe uintptr) {
	_, _ = unix.FcntlInt(pipe, unix.F_SETPIPE_SZ, 1<<20) // any other file works as it is
}
