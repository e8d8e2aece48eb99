package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/pathwise/pathwise/kernels"
)

// errUnwanted says that a task's client has its result, has withdrawn it, or is gone.
var errUnwanted = errors.New("the task is not wanted")

// refusal is a fault of the task, which any worker would find.
type refusal struct{ error }

// handle sees a delivery through to its acknowledgement.
func (w *worker) handle(ctx context.Context, msg jetstream.Msg) {
	address, reconnects := strings.TrimPrefix(msg.Subject(), taskPrefix), w.conn.Stats().Reconnects
	task, err := decode(msg.Data())
	if err != nil {
		err = refusal{err}
	} else {
		err = w.attend(ctx, msg, address, task)
	}

	settle := msg.Ack
	switch _, refused := errors.AsType[refusal](err); {
	case err == nil:
	case errors.Is(err, errUnwanted), errors.Is(err, errNoChunk):
		w.discard(address, task) // a client that does still want it queues it anew
	case refused:
		w.log.Warn("refused a task", "task", address, "error", err)
		_ = w.tell(ctx, address, complaint(kindRefused, err))
		w.discard(address, task)
	case errors.Is(err, nats.ErrReconnectBufExceeded): // the server is away, and will deliver the task again
		return
	case ctx.Err() != nil:
		w.log.Info("handed a task back", "task", address)
		settle = msg.Nak
	default:
		w.unwell.Store(true)
		w.log.Warn("failed at a task", "task", address, "error", err)
		if !errors.Is(w.tell(ctx, address, complaint(kindFailed, err)), errUnwanted) {
			settle = msg.Nak
		}
	}
	// A server that has lost its store gives the same number to another task. Unsettled, this one just comes again.
	if w.conn.Stats().Reconnects == reconnects {
		_ = settle()
	}
}

// tell sends a message to a task's client, and returns nil if the client wants the work.
func (w *worker) tell(ctx context.Context, address string, m message) error {
	ctx, stop := context.WithTimeout(ctx, w.timing.transfer(int64(len(m.body))))
	defer stop()
	reply, err := w.conn.RequestWithContext(ctx, clientPrefix+address, m.encode())
	if errors.Is(err, nats.ErrNoResponders) || err == nil && string(reply.Data) != wanted {
		return errUnwanted
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%w: its client is silent", errUnwanted)
	}
	return err
}

// attend runs a task for as long as it is wanted, and hands its result to the client.
func (w *worker) attend(ctx context.Context, msg jetstream.Msg, address string, task message) error {
	ctx, stop := context.WithTimeoutCause(ctx, w.timing.task, fmt.Errorf("the task took more than %v", w.timing.task))
	defer stop()
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	go func() {
		for pause(ctx, w.timing.heartbeat) {
			_ = msg.InProgress() // at worst the task runs twice
			go func() {
				if err := w.tell(ctx, address, newMessage(header{Kind: kindWorking}, nil)); errors.Is(err, errUnwanted) {
					end(err)
				}
			}()
		}
	}()
	if err := w.tell(ctx, address, newMessage(header{Kind: kindBegun}, nil)); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	weight := task.Size + 8*task.Values
	if err := w.memory.Acquire(ctx, weight); err != nil {
		return context.Cause(ctx)
	}
	defer w.memory.Release(weight)
	result, err := w.compute(ctx, address, task)
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	// Once the client has the result it no longer wants the task, which must not cut this short.
	if err = w.tell(context.WithoutCancel(ctx), address, result); err != nil {
		w.discard(address, result)
	}
	return err
}

func (w *worker) compute(ctx context.Context, address string, task message) (result message, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	body, err := w.unseal(ctx, address, &task)
	if errors.Is(err, errUnfetched) {
		return message{}, err
	} else if err != nil {
		return message{}, refusal{err}
	}
	batch, err := readTask(task.header, body)
	if err != nil {
		return message{}, refusal{err}
	}

	began, values := time.Now(), make([]byte, 0, 8*task.Values)
	var report kernels.Report
	if task.Kind == kindRun {
		var outputs []float64
		outputs, report, err = w.local.Run(ctx, batch)
		values = appendFloats(values, outputs)
	} else {
		report, err = w.local.Reduce(ctx, batch, chunkWriter(&values, batch))
	}
	for _, warning := range report.Warnings {
		w.log.Warn(warning)
	}
	if err != nil {
		if ctx.Err() == nil && !runsAnywhere(ctx, task.Kind, batch) {
			return message{}, refusal{err}
		}
		return message{}, fmt.Errorf("%s: %w", w.local.Name(), err)
	}
	h := task.header
	h.Kind, h.Elapsed = kindResult, time.Since(began)
	return w.sealResult(ctx, address, h, values)
}

// sealResult waits for room in the store, which other results leave as their clients read them.
func (w *worker) sealResult(ctx context.Context, address string, h header, values []byte) (message, error) {
	began := time.Now()
	result, err := w.seal(ctx, address, h, values)
	for isFull(err) && time.Since(began) < w.outage() && pause(ctx, w.timing.tick) {
		result, err = w.seal(ctx, address, h, values)
	}
	return result, w.explain(err)
}

// runsAnywhere tells a fault of the device from one of the batch, which the portable back end would not begin either.
func runsAnywhere(ctx context.Context, k kind, batch *kernels.Batch) bool {
	job, err := batch.Job("go")
	if err == nil && k == kindReduce {
		err = job.Reduce(ctx, 0, 0, func(kernels.Moments) {})
	} else if err == nil {
		err = job.Run(ctx, 0, 0, nil)
	}
	return err == nil
}

// readTask returns a task's batch, if it is valid, within the limits, and what the header says.
func readTask(h header, body []byte) (*kernels.Batch, error) {
	if h.Kind != kindRun && h.Kind != kindReduce {
		return nil, fmt.Errorf("message is of kind %d, must be a task", h.Kind)
	}
	batch := new(kernels.Batch)
	if err := batch.UnmarshalBinary(body); err != nil {
		return nil, err
	}
	found, err := taskHeader(h.Kind, batch, int64(batch.Outputs()))
	if err != nil {
		return nil, err
	}
	if found.First != h.First || found.Lanes != h.Lanes || found.Values != h.Values {
		return nil, fmt.Errorf("task has %d lanes from %d with %d values, but its header says %d from %d with %d",
			found.Lanes, found.First, found.Values, h.Lanes, h.First, h.Values)
	}
	return batch, nil
}
