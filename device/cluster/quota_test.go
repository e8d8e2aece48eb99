package cluster

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// account is the configuration of a server whose only user must set max_bytes.
func account(limits string) string {
	return fmt.Sprintf("accounts {A {users: [{user: ann}], jetstream {max_bytes_required: true, %s}}}\nno_auth_user: ann\n", limits)
}

// overflow runs a batch whose outputs are several times what the smallest streams hold, from three clients at once.
func (r *rig) overflow() {
	r.t.Helper()
	batch := walks(r.t, 1, 1)
	batch.Lanes = 100_000
	want, _, _ := oneThread().Run(r.ctx, batch)
	failures := make(chan error)
	for _, d := range []*Device{r.client(), r.client(), r.client()} {
		go func() {
			got, _, err := d.Run(r.ctx, batch)
			if err == nil && !slices.Equal(got, want) {
				err = fmt.Errorf("the %d outputs differ from a local run's", len(got))
			}
			failures <- err
		}()
	}
	for range 3 {
		if err := <-failures; err != nil {
			r.t.Error(err)
		}
	}
}

const mediumPayload = "max_payload: 16384\n"

func TestAccountsThatRequireMaxBytes(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		config string
		taken  int64 // by another stream
		want   int64
	}{
		"large":                  {account("max_file: 3000000000") + "jetstream {max_file_store: 4000000000}", 0, 768 << 20},
		"smallest":               {account("max_file: 786432"), 0, 262144},
		"shared":                 {account("max_file: 10000000"), 7000000, 1000000},
		"a limit on each stream": {account("disk_max_stream_bytes: 500000"), 0, 500000},
		"a small server":         {account("") + "jetstream {max_file_store: 10000000}", 0, 3 << 20},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, mediumPayload+c.config)
			if c.taken > 0 {
				conn := must(nats.Connect(r.url, nats.Timeout(patience)))
				defer conn.Close()
				must(must(jetstream.New(conn)).CreateStream(r.ctx, jetstream.StreamConfig{Name: "OTHER", MaxBytes: c.taken}))
			}
			q := r.peer()
			if tasks, store := q.tasks.CachedInfo().Config, q.store.CachedInfo().Config; tasks.MaxBytes != c.want || store.MaxBytes != c.want || tasks.Replicas != 1 {
				t.Errorf("the streams hold %d and %d bytes in %d replicas, want %d in 1", tasks.MaxBytes, store.MaxBytes, tasks.Replicas, c.want)
			}
			r.worker(nil)
			r.overflow()
			r.becomesClean()
		})
	}
}

func TestAccountsThatAreTooSmall(t *testing.T) {
	t.Parallel()
	for want, config := range map[string]string{
		"it has 500000 bytes of file storage free, must have at least 786432": account("max_file: 500000"),
		"it allows a stream 1000 bytes, must allow at least 262144":           account("disk_max_stream_bytes: 1000"),
		"the server cannot set aside 262144 bytes":                            account("") + "jetstream {max_file_store: 1000}",
	} {
		t.Run(want[:12], func(t *testing.T) {
			r := newRig(t, config)
			if _, err := Open(r.ctx, r.url, r.options); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("the error is %v, want one with %q", err, want)
			}
		})
	}
}

func TestATaskThatNoQueueOfTheAccountHolds(t *testing.T) {
	r := newRig(t, account("max_file: 786432"))
	batch := walks(t, 1, 1)
	for range 300_000 {
		batch.Table.Step()
	}
	batch.Lanes = 1
	r.start(r.ctx, r.client(), batch).failsWith("the stream PATHWISE_TASKS holds 262144; raise its max_bytes")
}

func replicasInASmallAccount(t *testing.T) {
	n := newNodes(t, 3, mediumPayload+account("max_file: 2700000"))
	n.worker(nil)
	if got := n.awaitCopies(replicas).tasks.CachedInfo().Config.MaxBytes; got != 300000 {
		t.Errorf("the stream holds %d bytes, want a ninth of the account", got)
	}
	n.overflow()
}

// anAccountWithTiers allows only streams of one replica, as the cheapest plan of a hosted service may.
func anAccountWithTiers(t *testing.T) {
	config, creds := operated(t, jwt.OperatorLimits{JetStreamTieredLimits: jwt.JetStreamTieredLimits{
		"R1": {DiskStorage: 9 << 20, Streams: jwt.NoLimit, Consumer: jwt.NoLimit, MaxBytesRequired: true},
	}})
	n := newNodes(t, 3, config+"\nauthorization {timeout: 30}")
	n.options.CredsFile = creds
	n.worker(nil)
	n.awaitCopies(1)
	n.start(n.ctx, n.client(), walks(t, 4, 1)).hasLocalBits()
}
