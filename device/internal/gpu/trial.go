package gpu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/kernels"
)

// errWrongAnswer is a card's failure of its known-answer test.
var errWrongAnswer = errors.New("it failed the known-answer test")

// trial is a card's known-answer test in one precision.
type trial struct {
	turn    chan struct{} // holds a token while the rest is in use
	decided bool
	verdict error
}

// verify returns nil if the card gives the CPU's bits in a precision. The first call runs the test.
func (c *card) verify(ctx context.Context, precision kernels.Precision) error {
	t := &c.trials[precision]
	select {
	case t.turn <- struct{}{}:
		defer func() { <-t.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if t.decided {
		return t.verdict
	}
	err := c.driver.Supports(precision)
	if err == nil {
		if err = c.try(ctx, precision); err != nil && !errors.Is(err, errWrongAnswer) {
			return err
		}
	}
	t.decided, t.verdict = true, err
	return err
}

// try compares the probe's outputs and their moments with those of the interpreter.
func (c *card) try(ctx context.Context, precision kernels.Precision) error {
	batch, err := kernels.NewBatch(&probe{})
	if err != nil {
		return err
	}
	batch.Precision, batch.Seed, batch.Lanes = precision, 1, 300
	batch.Table.Step(0.5)
	batch.Table.Step(0.25)
	tiny := [...]float64{kernels.Double: 0x1p-1022, kernels.Single: 0x1p-126}[precision]
	batch.Inputs = slices.Repeat([]float64{tiny, 0}, int(batch.Lanes))

	got, err := answers(func(t *task) error { return t.spread(ctx, []*card{c}, func(_ *card, err error) error { return err }) }, c.kind, batch)
	if err != nil {
		return err
	}
	want, err := expected(ctx, batch)
	if err == nil && !slices.Equal(got, want) {
		return fmt.Errorf("%w in %v precision: its arithmetic is not exactly rounded, or its driver adds options such as fast math", errWrongAnswer, precision)
	}
	return err
}

func answers(do func(*task) error, k Kind, batch *kernels.Batch) ([]float64, error) {
	var m kernels.Moments
	run, outputs, err := k.runTask(batch)
	if err != nil {
		return nil, err
	}
	if err := do(run); err != nil {
		return nil, err
	}
	reduce, err := k.reduceTask(batch, m.Merge)
	if err == nil {
		err = do(reduce)
	}
	return slices.Concat(outputs, m.Mean, m.Squares), err
}

func expected(ctx context.Context, batch *kernels.Batch) ([]float64, error) {
	job, err := batch.Job("go")
	if err != nil {
		return nil, err
	}
	var m kernels.Moments
	outputs := make([]float64, int(batch.Lanes)*batch.Outputs())
	err = cmp.Or(job.Run(ctx, 0, batch.Lanes, outputs), job.Reduce(ctx, 0, batch.Lanes, m.Merge))
	return slices.Concat(outputs, m.Mean, m.Squares), err
}
