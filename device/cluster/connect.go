package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
)

// connect reaches one of the servers, or fails; from then on the connection mends itself.
func connect(ctx context.Context, address, role string, o Options) (*queue, error) {
	list, err := parseServers(address)
	if err != nil {
		return nil, err
	}
	q := &queue{name: list.name(), timing: cmp.Or(o.timing, defaultTiming), log: cmp.Or(o.Log, slog.New(slog.DiscardHandler))}
	options, err := o.login(list.user())
	if err != nil {
		return nil, q.named(err)
	}
	q.conn, err = dial(ctx, list.urls(), q.timing.connect, append(options,
		nats.Name("pathwise "+role), nats.Timeout(q.timing.connect), nats.PingInterval(q.timing.request/2), nats.FlusherTimeout(q.timing.outage),
		nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(q.timing.tick), nats.ReconnectJitter(q.timing.tick/2, q.timing.tick/2),
		nats.ReconnectBufSize(-1), // an acknowledgement that waited for a new server might name another task there
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { q.log.Warn("lost the server", "server", q.name, "error", err) }),
		nats.ReconnectHandler(func(c *nats.Conn) { q.log.Info("found the server again", "server", q.name, "at", c.ConnectedAddr()) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			q.log.Warn("trouble with the server", "error", err)
		}),
	))
	if err != nil {
		return nil, q.named(err)
	}
	if err := q.open(ctx); err != nil {
		q.conn.Close()
		return nil, q.named(err)
	}
	return q, nil
}

// dial tries the servers in order, each for so long. It bounds nats.Connect,
// which takes no context and whose time-out leaves out looking up the host.
func dial(ctx context.Context, urls []string, limit time.Duration, options []nats.Option) (*nats.Conn, error) {
	waiting, stop := context.WithTimeout(ctx, limit*time.Duration(len(urls)))
	defer stop()
	try := func(urls []string) (*nats.Conn, error) {
		// As one string, the list would also be cut at the commas in credentials.
		pool := func(o *nats.Options) error {
			o.Servers, o.NoRandomize = urls, true
			return nil
		}
		return interruptibly(waiting, func() (*nats.Conn, error) { return nats.Connect("", append(slices.Clip(options), pool)...) }, (*nats.Conn).Close)
	}
	conn, err := try(urls)
	// nats.go reports only on the last server. If that is down, an earlier one may have refused the login.
	for n := len(urls) - 1; n > 0 && isSilence(err) && waiting.Err() == nil; n-- {
		if conn, err = try(urls[:n]); err == nil {
			_ = conn.SetServerPool(urls) // they have been parsed once
		}
	}
	switch {
	case err == nil:
		return conn, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case waiting.Err() != nil, isSilence(err):
		return nil, errors.New(`no server answers; start one with "nats-server -js"`)
	}
	return nil, fmt.Errorf("cannot connect: %w", err)
}

func isSilence(err error) bool { return errors.Is(err, nats.ErrNoServers) || os.IsTimeout(err) }

// interruptibly returns what call does, or else the context's error as soon as
// that ends. A value that comes too late goes to discard.
func interruptibly[T any](ctx context.Context, call func() (T, error), discard func(T)) (value T, err error) {
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome)
	go func() {
		value, err := call()
		select {
		case done <- outcome{value, err}:
		case <-ctx.Done():
			if err == nil {
				discard(value)
			}
		}
	}()
	select {
	case o := <-done:
		return o.value, o.err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

// pause waits so long, and reports whether the context is still alive.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
