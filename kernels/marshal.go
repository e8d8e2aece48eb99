package kernels

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/wire"
)

const (
	wireMagic = "pathwise batch"
	// wireVersion changes with the layout, and with anything that changes the bits
	// that a program gives: the operations' numbers, lowering, or an elementary function.
	wireVersion = 1
)

// MarshalBinary returns all of the batch, for another process to run. The bytes
// are for sending, not for keeping: a later release may refuse them.
func (b *Batch) MarshalBinary() ([]byte, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	calls := make([]byte, len(b.Table.calls))
	for i, id := range b.Table.calls {
		calls[i] = byte(id)
	}
	w := wire.Writer(wireMagic)
	w.Numbers(wireVersion, uint64(b.Precision), b.Seed, b.First, uint64(b.Lanes))
	w.Bytes(b.program.encoded())
	w.Bytes(calls)
	w.Floats(b.parameters)
	w.Floats(b.Table.columns)
	w.Floats(b.Inputs)
	return w, nil
}

// UnmarshalBinary sets the batch from what MarshalBinary gave. It trusts nothing in
// data: it checks every operation, index and size before any code is made from them.
func (b *Batch) UnmarshalBinary(data []byte) error {
	made, err := unmarshal(data)
	if err != nil {
		return fmt.Errorf("not a valid batch: %w", err)
	}
	*b = *made
	return nil
}

func unmarshal(data []byte) (*Batch, error) {
	data, ok := bytes.CutPrefix(data, []byte(wireMagic))
	if !ok {
		return nil, errors.New("it does not begin like one")
	}
	r := wire.Reader{Data: data}
	if version := r.Number(math.MaxUint64); version != wireVersion {
		return nil, fmt.Errorf("its version is %d, must be %d; use one release of pathwise on both sides", version, wireVersion)
	}
	precision, seed, first, lanes := r.Number(uint64(Single)), r.Number(math.MaxUint64), r.Number(math.MaxUint64), r.Number(uint64(MaxLanes))
	text, calls, parameters, columns, inputs := r.Bytes(), r.Bytes(), r.Floats(), r.Floats(), r.Floats()
	if err := r.Close(); err != nil {
		return nil, err
	}
	hash := sha256.Sum256(text)
	p, err := cached(append([]byte(wireMagic), hash[:]...), func() (*ir.Program, error) { return wire.Decode(text) })
	if err != nil {
		return nil, err
	}
	if len(parameters) != p.Parameters {
		return nil, fmt.Errorf("it has %d parameters, its program takes %d", len(parameters), p.Parameters)
	}
	b := batchOf(p, parameters)
	b.Precision, b.Seed, b.First, b.Lanes, b.Inputs = Precision(precision), seed, first, int64(lanes), inputs
	b.Table.Grow(len(calls), len(columns))
	for row, call := range calls {
		id := ir.PhaseID(call)
		if !id.Loops() || p.Phases[id].Columns > len(columns) {
			return nil, fmt.Errorf("table row %d calls a phase that has no rows, or lacks values", row)
		}
		b.Table.add(id, columns[:p.Phases[id].Columns])
		columns = columns[p.Phases[id].Columns:]
	}
	if len(columns) > 0 {
		return nil, fmt.Errorf("the table has %d values too many", len(columns))
	}
	return b, b.validate()
}
