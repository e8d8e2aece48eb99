// Package wire writes and reads the bytes in which a batch travels.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Writer appends values to its bytes.
type Writer []byte

// Numbers appends whole numbers.
func (w *Writer) Numbers(numbers ...uint64) {
	for _, n := range numbers {
		*w = binary.AppendUvarint(*w, n)
	}
}

// Bytes appends b after its length.
func (w *Writer) Bytes(b []byte) {
	w.Numbers(uint64(len(b)))
	*w = append(*w, b...)
}

// Floats appends the bits of floats after their count.
func (w *Writer) Floats(floats []float64) {
	w.Numbers(uint64(len(floats)))
	for _, x := range floats {
		*w = binary.LittleEndian.AppendUint64(*w, math.Float64bits(x))
	}
}

// Reader takes values from the front of its data. After an error it gives zeros.
// It never allocates for more values than the data can hold.
type Reader struct {
	Data []byte
	err  error
}

var errShort = errors.New("the data ends too soon")

func (r *Reader) fail(err error) {
	if r.Data = nil; r.err == nil {
		r.err = err
	}
}

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// Close returns the first error. Data that is left over is one.
func (r *Reader) Close() error {
	if len(r.Data) > 0 {
		return fmt.Errorf("%d bytes are left over", len(r.Data))
	}
	return r.err
}

// Number reads a whole number that is at most most.
func (r *Reader) Number(most uint64) uint64 {
	n, size := binary.Uvarint(r.Data)
	switch {
	case size <= 0:
		r.fail(errShort)
	case n > most:
		r.fail(fmt.Errorf("a number is %d, must be at most %d", n, most))
	default:
		r.Data = r.Data[size:]
		return n
	}
	return 0
}

// take reads a count, and returns so many values of a size.
func (r *Reader) take(size int) (b []byte) {
	if count := r.Number(math.MaxUint64); count > uint64(len(r.Data)/size) {
		r.fail(errShort)
	} else {
		b, r.Data = r.Data[:int(count)*size], r.Data[int(count)*size:]
	}
	return b
}

// Bytes reads what Writer.Bytes wrote, without copying it.
func (r *Reader) Bytes() []byte { return r.take(1) }

// Floats reads what Writer.Floats wrote.
func (r *Reader) Floats() []float64 {
	b := r.take(8)
	floats := make([]float64, len(b)/8)
	for i := range floats {
		floats[i] = math.Float64frombits(binary.LittleEndian.Uint64(b[8*i:]))
	}
	return floats
}

func (r *Reader) count() int { return int(r.Number(ir.MaxCount)) }

func (r *Reader) ref() ir.Ref { return ir.Ref(r.count()) }

func (r *Reader) byte() uint8 { return uint8(r.Number(math.MaxUint8)) }

func writeList[T any](w *Writer, list []T, write func(T)) {
	w.Numbers(uint64(len(list)))
	for _, item := range list {
		write(item)
	}
}

func readList[T any](r *Reader, read func() T) (list []T) {
	for n := r.count(); n > 0 && r.err == nil; n-- {
		list = append(list, read())
	}
	return list
}

// Encode returns the bytes of a program.
func Encode(p *ir.Program) []byte {
	w := &Writer{}
	w.Numbers(uint64(p.Parameters), uint64(p.Inputs), uint64(p.Tables))
	writeList(w, p.Nodes[1:], func(n ir.Node) {
		w.Numbers(uint64(n.Op), uint64(n.Type), uint64(n.A), uint64(n.B), uint64(n.C), n.Imm)
	})
	writeList(w, p.States, func(t ir.Type) { w.Numbers(uint64(t)) })
	writeList(w, p.Arrays, func(length int) { w.Numbers(uint64(length)) })
	w.Numbers(ir.Mask[uint64](p.Taped) & 1)
	writeList(w, p.Summed, func(table int) { w.Numbers(uint64(table)) })
	for _, phase := range p.Phases {
		w.Numbers(uint64(phase.Columns), uint64(phase.Normals), uint64(phase.Units))
		writeList(w, phase.Sets, func(s ir.Set) { w.Numbers(uint64(s.State), uint64(s.Value)) })
		writeList(w, phase.Stores, func(s ir.Store) { w.Numbers(uint64(s.Array), uint64(s.Index), uint64(s.Value)) })
		writeList(w, phase.Scatters, func(s ir.Scatter) { w.Numbers(uint64(s.Sum), uint64(s.Index), uint64(s.Value)) })
		writeList(w, phase.Outputs, func(r ir.Ref) { w.Numbers(uint64(r)) })
	}
	return *w
}

// Decode returns the program that Encode wrote, if it passes its Check.
func Decode(data []byte) (*ir.Program, error) {
	r := &Reader{Data: data}
	p := &ir.Program{Parameters: r.count(), Inputs: r.count(), Tables: r.count()}
	p.Nodes = append([]ir.Node{{}}, readList(r, func() ir.Node {
		return ir.Node{Op: ir.Op(r.byte()), Type: ir.Type(r.byte()), A: r.ref(), B: r.ref(), C: r.ref(), Imm: r.Number(math.MaxUint64)}
	})...)
	p.States = readList(r, func() ir.Type { return ir.Type(r.byte()) })
	p.Arrays = readList(r, r.count)
	p.Taped, p.Summed = r.Number(1) == 1, readList(r, r.count)
	for id := range p.Phases {
		p.Phases[id] = ir.Phase{
			Columns: r.count(), Normals: r.count(), Units: r.count(),
			Sets:     readList(r, func() ir.Set { return ir.Set{State: r.count(), Value: r.ref()} }),
			Stores:   readList(r, func() ir.Store { return ir.Store{Array: r.count(), Index: r.ref(), Value: r.ref()} }),
			Scatters: readList(r, func() ir.Scatter { return ir.Scatter{Sum: r.count(), Index: r.ref(), Value: r.ref()} }),
			Outputs:  readList(r, r.ref),
		}
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	return p, p.Check()
}
