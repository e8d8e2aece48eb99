package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Codes from nats-server's errors.json, for which nats.go has no names.
const (
	codeAccountFull      jetstream.ErrorCode = 10002
	codeNoPeers          jetstream.ErrorCode = 10005
	codeUnavailable      jetstream.ErrorCode = 10008
	codeNotLeader        jetstream.ErrorCode = 10009
	codeServerFull       jetstream.ErrorCode = 10023
	codeNoStorage        jetstream.ErrorCode = 10047
	codeNotClustered     jetstream.ErrorCode = 10074
	codeStoreFailed      jetstream.ErrorCode = 10077
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeStreamOffline    jetstream.ErrorCode = 10118
	codeConsumerOffline  jetstream.ErrorCode = 10119
	codeNoTier           jetstream.ErrorCode = 10120
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

func lacksJetStream(err error) bool {
	return isAny(err, nats.ErrNoResponders, jetstream.ErrJetStreamNotEnabled, jetstream.ErrJetStreamNotEnabledForAccount)
}

// isFull reports whether a message was refused for want of room, which others may soon leave.
func isFull(err error) bool {
	return hasCode(err, codeAccountFull, codeServerFull) || hasCode(err, codeStoreFailed) && strings.Contains(err.Error(), "maximum")
}

var errLeaderless = errors.New("the queue has no leader")

// led returns an error for a report from a replica that has no leader, as it may be out of date.
func led(group *jetstream.ClusterInfo) error {
	if group != nil && group.Name != "" && group.Leader == "" {
		return errLeaderless
	}
	return nil
}

// betweenLeaders reports whether an error is one that the loss of one server among several causes for a while.
func (q *queue) betweenLeaders(err error) bool {
	return q.clustered && !q.forbidden(err) && (hasCode(err, codeUnavailable, codeNotLeader, codeStreamOffline, codeConsumerOffline) ||
		isAny(err, errLeaderless, errDisconnected, context.DeadlineExceeded, jetstream.ErrNoStreamResponse, nats.ErrReconnectBufExceeded))
}

// forbidden reports whether a time-out comes from a permission which the user lacks.
func (q *queue) forbidden(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) && errors.Is(q.conn.LastError(), nats.ErrPermissionViolation)
}

// explain gives an error its likely cause.
func (q *queue) explain(err error) error {
	switch {
	case q.forbidden(err):
		return q.conn.LastError()
	case hasCode(err, codeStreamOffline):
		return fmt.Errorf("%w; start a server that holds the queue", err)
	case q.betweenLeaders(err):
		return fmt.Errorf("%w; JetStream needs more than half of its servers to be up", err)
	case isFull(err):
		return fmt.Errorf("%w; JetStream's storage is full, so raise the limit of the stream, the account or the server", err)
	}
	return err
}

// leastTries is how often a request is made before its error counts. A server may refuse
// some of the processes that make the same thing at once.
const leastTries = 3

// persist repeats a request that may be made twice, for as long as an election can explain its errors.
func (q *queue) persist(ctx context.Context, request func() error) error {
	began := time.Now()
	for tries := 1; ; tries++ {
		err := request()
		beingMade := errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) // by another process, and not yet to be found
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case (q.betweenLeaders(err) || beingMade) && time.Since(began) < q.outage():
			pause(ctx, q.timing.tick)
		case tries >= leastTries:
			return err
		}
	}
}
