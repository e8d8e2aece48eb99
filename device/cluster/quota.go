package cluster

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// The max_bytes of a stream, in an account that requires one.
const (
	mostStreamBytes  = 3 * maxBody // the largest task and its result, with room to spare
	leastStreamBytes = 256 << 10   // some tens of plain tasks
)

var errTooSmall = errors.New("the account is too small")

// isTooSmall reports whether the account or the servers cannot set aside a stream's bytes.
func isTooSmall(err error) bool {
	return errors.Is(err, errTooSmall) || hasCode(err, codeNoStorage) || hasCode(err, codeNoPeers) && strings.Contains(err.Error(), "insufficient storage")
}

// withinQuota creates or updates a stream. It sets max_bytes only if the account
// requires it, because the server takes that much from the account's other users.
func (q *queue) withinQuota(ctx context.Context, config jetstream.StreamConfig,
	apply func(context.Context, jetstream.StreamConfig) (jetstream.Stream, error),
) (jetstream.Stream, error) {
	try := func() (jetstream.Stream, error) {
		ctx, stop := q.briefly(ctx)
		defer stop()
		return apply(ctx, config)
	}
	stream, err := try()
	if !hasCode(err, codeMaxBytesRequired) {
		return stream, err
	}
	allowed, err := q.quota(ctx, config.Replicas)
	if err != nil {
		return nil, fmt.Errorf("the account requires max_bytes, and its limits cannot be read: %w", err)
	}
	if config.MaxBytes, err = allowed.streamBytes(config.Replicas, q.clustered); err != nil {
		return nil, err
	}
	config.Discard = jetstream.DiscardNew // a full queue must refuse a task, not drop the oldest
	// The servers' own limits are not shown to an account, so they are found by trial.
	for stream, err = try(); isTooSmall(err); stream, err = try() {
		if config.MaxBytes == leastStreamBytes {
			return nil, fmt.Errorf("the server cannot set aside %d bytes for the stream %s: %w", leastStreamBytes, config.Name, err)
		}
		config.MaxBytes = max(config.MaxBytes/4, leastStreamBytes)
	}
	return stream, err
}

// quota is the file storage that an account leaves to the queue's two streams.
type quota struct {
	free      int64 // for all their replicas together
	perStream int64
}

// tierName is the key of an account's limits for streams of so many replicas, if it has such limits.
func tierName(copies int) string { return fmt.Sprint("R", copies) }

func (q *queue) quota(ctx context.Context, copies int) (quota, error) {
	account, err := q.js.AccountInfo(ctx)
	if err != nil {
		return quota{}, err
	}
	tier, tiered := account.Tiers[tierName(copies)]
	if !tiered {
		tier = account.Tier
	}
	allowed := quota{free: math.MaxInt64, perStream: math.MaxInt64}
	if tier.Limits.StoreMaxStreamBytes > 0 {
		allowed.perStream = tier.Limits.StoreMaxStreamBytes
	}
	if tier.Limits.MaxStore < 0 {
		return allowed, nil
	}
	// nats-server 2.9 does not report what is reserved, so it is added up here.
	allowed.free = tier.Limits.MaxStore
	others := q.js.ListStreams(ctx)
	for other := range others.Info() {
		c := other.Config
		if c.Name != streamName && c.Name != storeName && c.Storage == jetstream.FileStorage && (!tiered || c.Replicas == copies) {
			allowed.free -= max(c.MaxBytes, int64(other.State.Bytes)) * int64(c.Replicas)
		}
	}
	allowed.free = max(allowed.free, 0)
	return allowed, others.Err()
}

// shares is the parts into which the free storage is cut: one for each stream, and one left over.
const shares = 3

// streamBytes returns a stream's max_bytes. Every replica counts against the account,
// so a stream that may yet be replicated leaves room for that.
func (a quota) streamBytes(copies int, clustered bool) (int64, error) {
	if need := int64(shares * leastStreamBytes * copies); a.free < need {
		return 0, fmt.Errorf("%w: it has %d bytes of file storage free, must have at least %d", errTooSmall, a.free, need)
	}
	if a.perStream < leastStreamBytes {
		return 0, fmt.Errorf("%w: it allows a stream %d bytes, must allow at least %d", errTooSmall, a.perStream, leastStreamBytes)
	}
	share := a.free / shares
	if clustered {
		share = max(share/replicas, leastStreamBytes)
	}
	return min(share, a.perStream, mostStreamBytes), nil
}

// room returns the bytes that a client should have on the server at once. The rest is for other clients, and for what is being removed.
func (s streams) room() int64 {
	room := int64(maxHeld)
	for _, stream := range []jetstream.Stream{s.tasks, s.store} {
		if limit := stream.CachedInfo().Config.MaxBytes; limit > 0 {
			room = min(room, max(limit/2, 1))
		}
	}
	return room
}

// fits returns an error for a body that a stream could not hold even when empty.
func fits(ctx context.Context, stream jetstream.Stream, size int64) error {
	if limit := stream.CachedInfo().Config.MaxBytes; limit <= 0 || size <= limit {
		return nil
	}
	_, _ = stream.Info(ctx) // the limit may have been raised; if that cannot be learnt, the old one stands
	if c := stream.CachedInfo().Config; c.MaxBytes > 0 && size > c.MaxBytes {
		return fmt.Errorf("a message has %d bytes, and the stream %s holds %d; raise its max_bytes", size, c.Name, c.MaxBytes)
	}
	return nil
}
