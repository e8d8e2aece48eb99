package natstest

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
)

// Cluster is several servers with routes to each other.
type Cluster []*Server

// StartCluster runs n servers with the given lines of configuration. They may not yet have elected a leader.
func StartCluster(t testing.TB, n int, config string) Cluster {
	t.Helper()
	hosts, routes := make([]string, n), make([]string, n)
	for i := range hosts {
		hosts[i] = freeHost(t)
		routes[i] = fmt.Sprintf(`"nats://%s"`, hosts[i])
	}
	c, name := make(Cluster, n), fmt.Sprint("cluster", rand.Uint64())
	for i, host := range hosts {
		c[i] = start(t, fmt.Sprint("node", i), freeHost(t),
			fmt.Sprintf("cluster {name: %q, listen: %q, routes: [%s]}\n%s", name, host, strings.Join(routes, ", "), config))
	}
	return c
}

// Each server must know all routes before it starts, so it cannot choose its own ports. They are taken from
// below the range that the system hands out, where no other socket gets one before a server starts or restarts.
const firstPort, ports = 10000, 20000

var (
	portOffset = rand.Uint32N(ports) // keeps test processes apart
	portsTried atomic.Uint32
)

// freeHost returns an address on loopback that this process has not returned before.
func freeHost(t testing.TB) string {
	t.Helper()
	syscall.ForkLock.RLock() // a process that forked now would hold the port for a moment
	defer syscall.ForkLock.RUnlock()
	for range 100 {
		host := fmt.Sprint("127.0.0.1:", firstPort+(portOffset+portsTried.Add(1))%ports)
		if port, err := net.Listen("tcp", host); err == nil && port.Close() == nil {
			return host
		}
	}
	t.Fatal("no port is free")
	return ""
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
