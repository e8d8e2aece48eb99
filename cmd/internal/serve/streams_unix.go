//go:build unix

package serve

import (
	"cmp"
	"os"

	"golang.org/x/sys/unix"
)

// ClaimStreams takes standard input and output for the protocol alone. For the rest of the process the first is then
// empty and the second is standard error, so neither a driver that prints nor a file named /dev/stdin can break a message.
func ClaimStreams() (in, out *os.File, _ error) {
	empty, err := os.Open(os.DevNull)
	if err != nil {
		return nil, nil, err
	}
	in, inErr := claim(os.Stdin, empty)
	out, outErr := claim(os.Stdout, os.Stderr)
	return in, out, cmp.Or(inErr, outErr, empty.Close())
}

func claim(stream, standIn *os.File) (*os.File, error) {
	old := stream.Fd()
	fd, err := unix.FcntlInt(old, unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	// Go's poller then waits for it, and a request runs on the thread that has read it.
	if info, err := stream.Stat(); err == nil && info.Mode()&os.ModeNamedPipe != 0 && stream == os.Stdin {
		if err := unix.SetNonblock(fd, true); err != nil {
			return nil, err
		}
	}
	widen(uintptr(fd))
	own := os.NewFile(uintptr(fd), stream.Name())
	return own, unix.Dup2(int(standIn.Fd()), int(old))
}
