package natstest

import (
	"crypto/rand"
	"fmt"
	"net"
	"strings"
	"testing"
)

// Cluster is several servers with routes to each other.
type Cluster []*Server

// StartCluster runs n servers with the given lines of configuration. They may not yet have elected a leader.
func StartCluster(t testing.TB, n int, config string) Cluster {
	t.Helper()
	// Each server must know the ports of all routes, so they are held here until it starts.
	ports, routes := make([]net.Listener, n), make([]string, n)
	for i := range ports {
		ports[i] = reserve(t)
		routes[i] = fmt.Sprintf(`"nats://%s"`, ports[i].Addr())
	}
	c, name := make(Cluster, n), rand.Text()
	for i, port := range ports {
		_ = port.Close()
		c[i] = start(t, fmt.Sprint("node", i),
			fmt.Sprintf("cluster {name: %q, listen: %q, routes: [%s]}\n%s", name, port.Addr(), strings.Join(routes, ", "), config))
	}
	return c
}

// reserve listens on a free port, and hangs up on callers so that they soon try again.
func reserve(t testing.TB) net.Listener {
	t.Helper()
	port, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = port.Close() })
	go func() {
		for conn, err := port.Accept(); err == nil; conn, err = port.Accept() {
			_ = conn.Close()
		}
	}()
	return port
}

// URL lists the servers' addresses.
func (c Cluster) URL() string {
	urls := make([]string, len(c))
	for i, s := range c {
		urls[i] = s.URL()
	}
	return strings.Join(urls, ",")
}

// Named returns the server of that name, or nil.
func (c Cluster) Named(name string) *Server {
	for _, s := range c {
		if s.Name == name {
			return s
		}
	}
	return nil
}

// MetaLeader returns the server that says it leads JetStream as a whole, or nil.
func (c Cluster) MetaLeader() *Server {
	for _, s := range c {
		if s.leads.Load() {
			return s
		}
	}
	return nil
}
