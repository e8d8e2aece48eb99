package cluster

import (
	"bytes"
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pathwise/pathwise/internal/dev/natstest"
	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// nodes is a rig with several servers.
type nodes struct {
	*rig
	servers natstest.Cluster
}

func newNodes(t *testing.T, count int, config string) nodes {
	servers := natstest.StartCluster(t, count, config)
	n := nodes{rigAt(t, servers.URL()), servers}
	n.options.timing.outage, n.options.timing.review = patience, 200*time.Millisecond
	// Both are long enough that a stall does not use up a task's attempts.
	n.options.timing.request, n.options.timing.takeover = 3*time.Second, 3*time.Second
	return n
}

// formed waits until every server has joined JetStream. Before that, the loss of one may leave no majority.
func (n nodes) formed() nodes {
	conn := must(nats.Connect(n.url, nats.Timeout(patience)))
	defer conn.Close()
	js := must(jetstream.New(conn, jetstream.WithDefaultTimeout(time.Second)))
	n.until("the servers hold a stream", func() bool {
		s, err := js.CreateStream(context.Background(), jetstream.StreamConfig{Name: "PROBE", Replicas: len(n.servers), Storage: jetstream.MemoryStorage})
		return err == nil && hasCopies(s.CachedInfo().Cluster, len(n.servers))
	})
	return n
}

func hasCopies(group *jetstream.ClusterInfo, want int) bool {
	return group != nil && group.Leader != "" && len(group.Replicas) == want-1 &&
		!slices.ContainsFunc(group.Replicas, func(p *jetstream.PeerInfo) bool { return !p.Current })
}

// copies reports whether both streams and the consumer have a leader, and so many replicas that are up to date.
func (n nodes) copies(q *queue, want int) bool {
	ctx, stop := q.briefly(n.ctx)
	defer stop()
	s, err := q.declare(ctx)
	if err != nil {
		return false
	}
	consumer, err := q.js.Consumer(ctx, streamName, consumerName)
	if err != nil {
		return false
	}
	return hasCopies(s.tasks.CachedInfo().Cluster, want) && hasCopies(s.store.CachedInfo().Cluster, want) && hasCopies(consumer.CachedInfo().Cluster, want)
}

func (n nodes) awaitCopies(want int) *queue {
	n.t.Helper()
	q := n.peer()
	n.until("the queue has its replicas", func() bool { return n.copies(q, want) })
	return q
}

func (n nodes) leaderOf(q *queue, stream string) *natstest.Server {
	s, err := q.find(n.ctx, stream)
	if err != nil {
		return nil
	}
	return n.servers.Named(s.CachedInfo().Cluster.Leader)
}

// from returns the list of servers that begins with the one at i.
func (n nodes) from(i int) string { return slices.Concat(n.servers[i:], n.servers[:i]).URL() }

// inMidJob returns jobs, of small messages and of large, whose first tasks a worker holds at
// the gate. The client is connected to the first server, and the worker to the second.
func (n nodes) inMidJob(t *testing.T, g gate) (q *queue, jobs []*job) {
	n.url = n.from(1)
	n.worker(g.hold)
	q = n.awaitCopies(replicas)
	n.url = n.from(0)
	d := n.client()
	jobs = []*job{n.start(n.ctx, d, walks(t, 12, 1)), n.start(n.ctx, d, long(t))}
	n.await(g.reached)
	return q, jobs
}

// losing returns the test of a server that is killed during a job. The choice is nil during an election.
func losing(choose func(nodes, *queue) *natstest.Server) func(*testing.T) {
	return func(t *testing.T) {
		n, g := newNodes(t, 3, smallPayload).formed(), newGate()
		q, jobs := n.inMidJob(t, g)
		var victim *natstest.Server
		n.until("there is a leader", func() bool { victim = choose(n, q); return victim != nil })
		victim.Kill()
		close(g.open)
		n.url = n.from(slices.Index(n.servers, victim))
		for _, j := range append(jobs, n.start(n.ctx, n.client(), long(t))) {
			j.hasLocalBits()
		}
	}
}

func losingTwo(t *testing.T) {
	n, g := newNodes(t, 3, smallPayload), newGate()
	n.worker(g.hold)
	n.awaitCopies(replicas)
	n.options.timing.outage = time.Second
	var j *job
	n.until("a job has begun", func() bool { // a stall may end one before that
		if j == nil || j.ended() {
			if d, err := Open(n.ctx, n.url, n.options); err == nil {
				t.Cleanup(func() { _ = d.Close() })
				j = n.start(n.ctx, d, walks(t, 1000, 1))
			}
		}
		return j != nil && len(g.reached) > 0
	})
	// The survivor is a follower, as a leader takes up to 20 s to give up.
	q, survivor := n.peer(), 0
	for n.servers[survivor] == n.leaderOf(q, streamName) {
		survivor++
	}
	for i, s := range n.servers {
		if i != survivor {
			s.Kill()
		}
	}
	close(g.open)
	const advice = "more than half of its servers"
	j.failsWith(advice)
	if _, err := Open(n.ctx, n.url, n.options); err == nil || !strings.Contains(err.Error(), advice) {
		t.Errorf("Open returned %v", err)
	}
}

func downAtCreation(t *testing.T) {
	n := newNodes(t, 3, smallPayload).formed()
	n.servers[0].Kill()
	n.worker(nil)
	d := n.client()
	n.start(n.ctx, d, long(t)).hasLocalBits()
	n.servers[0].Restart()
	n.awaitCopies(replicas) // which is the worker's doing
	n.start(n.ctx, d, long(t)).hasLocalBits()
}

func madeByAnOlderRelease(t *testing.T) {
	n := newNodes(t, 3, smallPayload)
	conn := must(nats.Connect(n.url, nats.Timeout(patience)))
	defer conn.Close()
	js := must(jetstream.New(conn, jetstream.WithDefaultTimeout(time.Second)))
	n.until("the old queue is made", func() bool {
		ctx := context.Background()
		_, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: streamName, Subjects: []string{taskPrefix + "*.*"}, Retention: jetstream.WorkQueuePolicy, MaxAge: time.Hour})
		if err == nil {
			_, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: bucketName})
		}
		if err == nil {
			_, err = js.CreateConsumer(ctx, streamName, jetstream.ConsumerConfig{Durable: consumerName, AckWait: n.options.timing.takeover})
		}
		return err == nil
	})
	n.worker(nil)
	q := n.awaitCopies(replicas)
	if age := q.tasks.CachedInfo().Config.MaxAge; age != time.Hour {
		t.Errorf("the stream's own max_age has become %v", age)
	}
	var leader *natstest.Server
	n.until("there is a leader", func() bool { leader = n.leaderOf(q, streamName); return leader != nil })
	leader.Kill()
	n.start(n.ctx, n.client(), long(t)).hasLocalBits()
}

func twoServers(t *testing.T) {
	n := newNodes(t, 2, "")
	n.worker(nil)
	n.awaitCopies(1)
	var log bytes.Buffer
	n.options.Log = slog.New(slog.NewTextHandler(&log, nil))
	d := n.client()
	n.start(n.ctx, d, walks(t, 4, 1)).hasLocalBits()
	if _ = d.Close(); !strings.Contains(log.String(), "not replicated") {
		t.Errorf("the log is %q", &log)
	}
}

func fiveServers(t *testing.T) {
	n := newNodes(t, 5, "")
	n.worker(nil)
	n.awaitCopies(replicas)
	n.start(n.ctx, n.client(), walks(t, 4, 1)).hasLocalBits()
}

// aStrandedTask is one that its consumer has done with, while its stream still holds it.
func aStrandedTask(t *testing.T) {
	n := newNodes(t, 3, "")
	n.options.timing.takeover = patience
	stop := n.worker(nil)
	q := n.awaitCopies(replicas)
	stop()
	n.options.timing.takeover = 200 * time.Millisecond // for the client alone, as the consumer exists
	j := n.start(n.ctx, n.client(), walks(t, 1, 1))
	n.take(q)
	n.worker(nil)
	j.hasLocalBits()
}

func TestSeveralServers(t *testing.T) {
	testtool.NeedLong(t) // it waits for elections
	t.Parallel()
	// The cases mostly wait, so they all run at once, whatever -parallel is.
	var running sync.WaitGroup
	for name, test := range map[string]func(*testing.T){
		"losing the queue's leader":  losing(func(n nodes, q *queue) *natstest.Server { return n.leaderOf(q, streamName) }),
		"losing the store's leader":  losing(func(n nodes, q *queue) *natstest.Server { return n.leaderOf(q, storeName) }),
		"losing the meta leader":     losing(func(n nodes, _ *queue) *natstest.Server { return n.servers.MetaLeader() }),
		"losing the client's server": losing(func(n nodes, _ *queue) *natstest.Server { return n.servers[0] }),
		"losing the worker's server": losing(func(n nodes, _ *queue) *natstest.Server { return n.servers[1] }),
		"losing two":                 losingTwo,
		"one is down at creation":    downAtCreation,
		"made by an older release":   madeByAnOlderRelease,
		"two servers":                twoServers,
		"five servers":               fiveServers,
		"a stranded task":            aStrandedTask,
		"a small account":            replicasInASmallAccount,
		"an account with tiers":      anAccountWithTiers,
	} {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}
