package serve

import (
	"os"

	"golang.org/x/sys/unix"
)

// Widen lets a pipe hold several pieces of data, so that its writer seldom waits for its reader.
func Widen(pipe *os.File) {
	_, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, 1<<20) // any other file works as it is
}
