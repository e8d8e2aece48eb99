package kernels

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/internal/limit"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
	"github.com/pathwise/pathwise/kernels/internal/wire"
)

const (
	wireMagic = "pathwise batch"
	// wireVersion changes with the layout, and with anything that changes the bits
	// that a program gives: the operations' numbers, lowering, or an elementary function.
	wireVersion = 4
)

// MarshalBinary returns all of the batch, for another process to run. The bytes
// are for sending, not for keeping: a later release may refuse them.
func (b *Batch) MarshalBinary() ([]byte, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	w := wire.Writer(wireMagic)
	w.Numbers(wireVersion, uint64(b.Precision))
	w.Bytes(b.program.encoded())
	w.Floats(b.Inputs)
	sent := sentTables{}
	if b.join == nil {
		w.Numbers(0)
		b.writePart(&w, nil, sent)
		return w, nil
	}
	var parts []Batch
	for p, lanes := range b.sections() {
		parts = append(parts, p.only(lanes))
	}
	w.Numbers(uint64(1+len(parts)), uint64(b.join.outputs), b.First)
	var previous *Batch
	for i := range parts {
		parts[i].writePart(&w, previous, sent)
		previous = &parts[i]
	}
	return w, nil
}

// writePart leaves out the parameters and the table if they are those of the previous part, as they are in Sobol scrambles.
func (b *Batch) writePart(w *wire.Writer, previous *Batch, sent sentTables) {
	w.Numbers(b.Seed, b.First, uint64(b.Lanes))
	if previous != nil && previous.last == b.last && previous.key(b.Precision) == b.key(b.Precision) {
		w.Numbers(1)
		return
	}
	calls := make([]byte, len(b.Table.calls))
	for i, id := range b.Table.calls {
		calls[i] = byte(id)
	}
	w.Numbers(0)
	w.Bytes(calls)
	w.Floats(b.parameters)
	w.Floats(b.Table.columns)
	sent.write(w, b.tables[:b.program.Tables])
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
	precision, text, inputs := Precision(r.Number(uint64(Single))), r.Bytes(), r.Floats()
	if err := r.Err(); err != nil {
		return nil, err
	}
	hash := sha256.Sum256(text)
	p, err := cached(append([]byte(wireMagic), hash[:]...), func() (*program, error) {
		decoded, err := wire.Decode(text)
		return newProgram(decoded), err
	})
	if err != nil {
		return nil, err
	}
	var b *Batch
	if count := int(r.Number(1+limit.JoinedBatches)) - 1; count < 0 { // it is not joined
		b, err = readPart(&r, p, nil, new(receivedTables))
	} else {
		b, err = readJoin(&r, p, precision, count)
	}
	if err := cmp.Or(err, r.Close()); err != nil {
		return nil, err
	}
	b.Precision, b.Inputs = precision, inputs
	return b, b.validate()
}

func readJoin(r *wire.Reader, p *program, precision Precision, count int) (_ *Batch, err error) {
	outputs, first := int(r.Number(lower.MaxElements)), r.Number(uint64(MaxLanes))
	var parts []Batch
	var previous *Batch
	var received receivedTables
	for range count {
		if previous, err = readPart(r, p, previous, &received); err != nil {
			return nil, err
		}
		parts = append(parts, *previous)
	}
	b := &Batch{program: p, Precision: precision, First: first}
	return b, b.setParts(parts, outputs)
}

func readPart(r *wire.Reader, p *program, previous *Batch, received *receivedTables) (b *Batch, err error) {
	seed, first, lanes := r.Number(math.MaxUint64), r.Number(math.MaxUint64), r.Number(uint64(MaxLanes))
	switch repeats := r.Number(1) == 1; {
	case repeats && previous == nil:
		return nil, errors.New("its first part repeats another")
	case repeats:
		b = new(*previous)
	default:
		if b, err = readArguments(r, p, received); err != nil {
			return nil, err
		}
	}
	b.Seed, b.First, b.Lanes = seed, first, int64(lanes)
	return b, r.Err()
}

func readArguments(r *wire.Reader, p *program, received *receivedTables) (*Batch, error) {
	calls, parameters, columns := r.Bytes(), r.Floats(), r.Floats()
	tables, err := received.read(r, p.Tables)
	if err := cmp.Or(r.Err(), err); err != nil {
		return nil, err
	}
	if len(parameters) != p.Parameters {
		return nil, fmt.Errorf("it has %d parameters, its program takes %d", len(parameters), p.Parameters)
	}
	b := batchOf(p, parameters, tables)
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
	return b, nil
}
