package cluster

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// replicas is the fewest copies that outlast a server. Two would stop when either is lost,
// so the only other number is one. Five are left to an operator, as every copy slows every task.
const replicas = 3

// create makes a stream with all its replicas, or else with one. Only the server knows whether it can place them.
func (q *queue) create(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	var refused error
	if q.clustered {
		config.Replicas = replicas
		stream, err := q.withinQuota(ctx, config, q.js.CreateStream)
		if !hasCode(err, codeNoPeers, codeNotClustered, codeNoTier) && !isTooSmall(err) {
			return stream, err
		}
		refused = err
	}
	config.Replicas = 1
	stream, err := q.withinQuota(ctx, config, q.js.CreateStream)
	if refused != nil && hasCode(err, codeNoTier) {
		return nil, fmt.Errorf("the account allows no stream of one replica, and %d fail: %w", replicas, refused)
	}
	return stream, err
}

// replicate raises the streams that have too few replicas, because a server was down when they
// were made, or an older release made them. The queue works without, so a failure is only logged.
func (q *queue) replicate(ctx context.Context, s streams) {
	for _, stream := range []jetstream.Stream{s.tasks, s.store} {
		info := stream.CachedInfo()
		// A lone server may accept more replicas, and count them against the account.
		if info.Config.Replicas >= replicas || info.Cluster == nil || info.Cluster.Name == "" {
			continue
		}
		config := info.Config
		if err := q.raise(ctx, config); err != nil {
			if ctx.Err() == nil && !q.warned.Swap(true) {
				q.log.Warn("the queue is not replicated, and stops if its server does", "stream", config.Name, "error", err)
			}
			return
		}
		q.log.Info("replicated the queue", "stream", config.Name, "replicas", replicas)
	}
}

func (q *queue) raise(ctx context.Context, config jetstream.StreamConfig) error {
	asking, stop := q.briefly(ctx)
	defer stop()
	account, err := q.js.AccountInfo(asking)
	if err != nil {
		return q.explain(err)
	}
	// nats-server 2.9 would move the stream to a tier that the account lacks, where it takes no more messages.
	if len(account.Tiers) > 0 && account.Tiers[tierName(replicas)].Limits.MaxStore == 0 {
		return fmt.Errorf("the account has no file storage for streams of %d replicas", replicas)
	}
	config.Replicas = replicas
	_, err = q.withinQuota(ctx, config, q.js.UpdateStream)
	return err
}

// keepReplicated looks at the replicas until the context ends, as a server may come back at any time.
func (q *queue) keepReplicated(ctx context.Context) {
	for s, err := q.streams, error(nil); q.clustered; s, err = q.declare(ctx) {
		if err == nil {
			q.replicate(ctx, s)
		}
		if !pause(ctx, q.timing.review) {
			return
		}
	}
}
