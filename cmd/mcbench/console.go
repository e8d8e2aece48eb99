package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/pathwise/pathwise/cmd/internal/words"
)

// console is standard output and standard error. It keeps what is written to
// them from mixing with the progress bar.
type console struct {
	stdout, stderr io.Writer
	failed         atomic.Pointer[error] // of a write to stdout

	// animate says whether stderr is a terminal, and shared whether stdout is one too.
	animate, shared bool

	mu     sync.Mutex
	bar    *progressbar.ProgressBar // while it is on the screen
	ended  bool                     // the last line has been written
	warned map[string]bool
}

func newConsole(stdout, stderr io.Writer) *console {
	animate := isTerminal(stderr) && os.Getenv("TERM") != "dumb"
	return &console{stdout: stdout, stderr: stderr, animate: animate, shared: animate && isTerminal(stdout), warned: map[string]bool{}}
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Write writes to standard output.
func (c *console) Write(p []byte) (int, error) {
	if c.shared { // otherwise a full pipe would hold the lock, and an interrupt could not be reported
		c.mu.Lock()
		defer c.mu.Unlock()
		c.clearBar()
	}
	n, err := c.stdout.Write(p)
	if err != nil {
		err = fmt.Errorf("cannot write to standard output: %w", words.WithoutPath(err))
		c.failed.Store(&err)
	}
	return n, err
}

func (c *console) writeError() error {
	if err := c.failed.Load(); err != nil {
		return *err
	}
	return nil
}

func (c *console) print(text string) error {
	_, err := io.WriteString(c, text)
	return err
}

// printJSON prints v on one line.
func (c *console) printJSON(v any) error { return newEncoder(c).Encode(v) }

func newEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder
}

// Warn shows each warning that has not been shown yet.
func (c *console) Warn(warnings ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, warning := range warnings {
		if !c.warned[warning] {
			c.warned[warning] = true
			c.say("warning: " + warning)
		}
	}
}

// note shows something that is no doubt about a result.
func (c *console) note(message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.say("note: " + message)
}

// complain shows an error after which the program goes on.
func (c *console) complain(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.say(err.Error())
}

// fail shows the error with which the program ends.
func (c *console) fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.say(err.Error())
	c.ended = true
}

func (c *console) say(message string) {
	if !c.ended {
		c.clearBar()
		_, _ = fmt.Fprintln(c.stderr, "mcbench:", words.Printable(message)) // there is nowhere left to complain
	}
}

// show prints a result: the objects with --json, and otherwise the text.
func show[T any](a *app, text *page, objects ...T) error {
	if !a.json {
		return a.print(text.String())
	}
	for _, object := range objects {
		if err := a.printJSON(object); err != nil {
			return err
		}
	}
	return nil
}
