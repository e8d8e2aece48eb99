// Mcbench prices options by Monte Carlo, fits models to option quotes, and
// measures how fast this machine does so. See "mcbench --help" and docs/cli.md.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	_ "github.com/pathwise/pathwise/cmd/internal/hugepages" // shortens the start
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// Exit statuses.
const (
	statusFailure     = 1
	statusUsage       = 2
	statusInterrupted = 130 // as a shell reports Ctrl-C
)

// grace is how long a command gets to notice an interrupt, or to finish a file.
// One that is blocked on a read or a write never does.
const grace = 500 * time.Millisecond

// app is what all commands share.
type app struct {
	*console
	service service.Service
	json    bool
	drain   chan os.Signal // a signal that arrives here lifts the grace: the command limits its own time
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	c := newConsole(stdout, stderr)
	return &app{console: c, service: service.Service{Observer: c, Stdin: stdin}, drain: make(chan os.Signal, 1)}
}

// usagef returns a wrong call that is the fault of no one flag.
func usagef(format string, args ...any) error { return request.Errorf("", format, args...) }

// usage marks err, if there is one, as such a call.
func usage(err error) error { return request.Wrong("", err) }

func main() {
	collectLess()
	signal.Ignore(syscall.SIGPIPE) // a write to a closed pipe is then an error like any other
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// run carries out a command line and returns the exit status.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := newApp(stdin, stdout, stderr)
	finished := make(chan error, 1)
	go func() {
		reserveStack(0)
		finished <- a.execute(ctx, args)
	}()

	var err error
	select {
	case err = <-finished:
	case <-ctx.Done():
		select {
		case err = <-finished:
		case <-time.After(grace):
			if err = ctx.Err(); len(a.drain) > 0 {
				err = <-finished
			}
		}
	}
	if err == nil {
		return 0
	}
	status := statusFailure
	if request.IsWrong(err) {
		status = statusUsage
	} else if ctx.Err() != nil {
		status, err = statusInterrupted, errors.New("interrupted")
	}
	a.fail(err)
	return status
}
