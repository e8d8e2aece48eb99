// Package natstest runs a real nats-server, or several, on loopback for a test.
package natstest

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// Server is a process that ends with its test.
type Server struct {
	Name  string
	Host  string // with the port
	Store string // JetStream's folder

	t            testing.TB
	path, config string
	cmd          *exec.Cmd
	leads        atomic.Bool // by its log
}

// Start runs the nats-server on the PATH, with JetStream and the given lines of configuration.
func Start(t testing.TB, config string) *Server {
	t.Helper()
	return start(t, "test", "127.0.0.1:-1", config)
}

func start(t testing.TB, name, host, config string) *Server {
	t.Helper()
	path, err := exec.LookPath("nats-server")
	if err != nil {
		path = testtool.Need(t, "/usr/sbin/nats-server") // Debian's place, which only root's PATH has
	}
	dir := t.TempDir()
	s := &Server{Name: name, Host: host, Store: filepath.Join(dir, "store"), t: t, path: path, config: filepath.Join(dir, "server.conf")}
	if err := os.WriteFile(s.config, []byte("server_name: "+name+"\n"+config), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Kill)
	s.Restart()
	return s
}

// URL returns the server's address.
func (s *Server) URL() string { return "nats://" + s.Host }

// Restart starts a server that was killed, on the same port and store.
func (s *Server) Restart() {
	s.t.Helper()
	host, port, _ := strings.Cut(s.Host, ":")
	cmd := exec.Command(s.path, "-c", s.config, "-js", "-sd", s.Store, "-a", host, "-p", port)
	log, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		s.t.Fatal(err)
	}
	s.cmd = cmd
	var said []string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		said = append(said, lines.Text())
		s.note(lines.Text())
		if _, address, ok := strings.Cut(lines.Text(), "Listening for client connections on "); ok {
			s.Host = address
		}
		if strings.Contains(lines.Text(), "Server is ready") {
			go func() {
				for lines.Scan() { // a full pipe would stop the server
					s.note(lines.Text())
				}
			}()
			return
		}
	}
	s.t.Fatalf("nats-server did not start:\n%s", strings.Join(said, "\n"))
}

// note follows the elections in the server's log.
func (s *Server) note(line string) {
	if strings.Contains(line, "metadata leader") {
		s.leads.Store(strings.Contains(line, "Self is new"))
	}
}

// Kill ends the server without warning.
func (s *Server) Kill() {
	if s.cmd != nil && s.cmd.ProcessState == nil {
		_ = s.cmd.Process.Kill() // it may have ended by itself
		_ = s.cmd.Wait()
		s.leads.Store(false)
	}
}

// Usage returns what a killed server has used of the machine.
func (s *Server) Usage() *os.ProcessState { return s.cmd.ProcessState }
