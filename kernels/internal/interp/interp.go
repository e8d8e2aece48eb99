// Package interp runs a plan in portable Go, one operation at a time over a
// block of lanes. It is the reference for every other back end.
package interp

import (
	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

// An instruction reads and writes whole columns, named by their first word.
type instruction struct {
	op           ir.Op
	typ          ir.Type // of the result
	dst, a, b, c int
	imm          uint64
}

// storeAt marks the instruction that copies column a to the element in row value imm.
const storeAt = ir.None

type routine struct {
	code []instruction
	row  int
}

// Code is a plan as a list of instructions. Its header has a column for each
// constant and pool value, and columns for the values in flight.
type Code struct {
	layout   block.Layout
	routines []routine
	shared   map[ir.Node]int
}

// Compile prepares p.
func Compile(p *lower.Plan) *Code {
	c := &Code{layout: block.NewLayout(p), shared: map[ir.Node]int{}}
	scratch := 0
	for _, r := range p.Routines {
		for i := range r.Segments {
			for _, n := range r.Segments[i].Nodes {
				if _, ok := c.shared[n]; !ok && (n.Op == ir.Const || n.Op == ir.Pool) {
					c.shared[n] = len(c.shared) * c.layout.Stride()
				}
			}
			_, used := assignScratch(&r.Segments[i])
			scratch = max(scratch, used)
		}
	}
	c.layout.Header = (len(c.shared) + scratch) * c.layout.Stride()
	for _, r := range p.Routines {
		compiled := routine{row: len(r.Row)}
		for i := range r.Segments {
			compiled.code = append(compiled.code, c.segment(&r.Segments[i])...)
		}
		c.routines = append(c.routines, compiled)
	}
	return c
}

func hasColumn(op ir.Op) bool {
	return op == ir.Const || op == ir.Pool || op == ir.Slot || op == ir.Element
}

// assignScratch numbers the scratch column of each computed node, reusing the
// columns of spent ones.
func assignScratch(s *lower.Segment) (columns []int, used int) {
	lastUse := make([]int, len(s.Nodes))
	for i, n := range s.Nodes {
		lastUse[n.A], lastUse[n.B], lastUse[n.C] = i, i, i
	}
	for _, store := range s.Stores {
		lastUse[store.Value] = len(s.Nodes)
	}
	columns = make([]int, len(s.Nodes))
	var free []int
	for i, n := range s.Nodes {
		if i == 0 || hasColumn(n.Op) {
			continue
		}
		for _, r := range n.Args() {
			if lastUse[r] == i && !hasColumn(s.Nodes[r].Op) {
				free, lastUse[r] = append(free, columns[r]), 0
			}
		}
		if len(free) == 0 {
			free, used = append(free, used), used+1
		}
		columns[i], free = free[len(free)-1], free[:len(free)-1]
	}
	return columns, used
}

func (c *Code) segment(s *lower.Segment) []instruction {
	var code []instruction
	at, _ := assignScratch(s)
	for i, n := range s.Nodes {
		switch n.Op {
		case ir.None:
		case ir.Const, ir.Pool:
			at[i] = c.shared[n]
		case ir.Slot, ir.Element:
			at[i] = c.layout.Column(n)
		default:
			at[i] = (len(c.shared) + at[i]) * c.layout.Stride()
			code = append(code, instruction{n.Op, n.Type, at[i], at[n.A], at[n.B], at[n.C], n.Imm})
		}
	}
	for _, store := range s.Stores {
		in := instruction{op: ir.Copy, typ: store.To.Type, a: at[store.Value], imm: store.To.Imm}
		if store.To.Op == ir.ElementAt {
			in.op = storeAt
		} else if in.dst = c.layout.Column(store.To); in.typ.IsNarrow() != s.Width.IsNarrow() {
			in.op = ir.Narrow
		}
		code = append(code, in)
	}
	return code
}

// Layout implements block.Code.
func (c *Code) Layout() block.Layout { return c.layout }

// Prepare implements block.Code.
func (c *Code) Prepare(f *block.Frame, pool []uint64) {
	for n, word := range c.shared {
		bits := n.Imm
		if n.Op == ir.Pool {
			bits = pool[n.Imm]
		}
		block.Fill(f.Words[word:word+f.Lanes], n.Type, bits)
	}
}

// Run implements block.Code.
func (c *Code) Run(f *block.Frame, words []uint64, lanes int) {
	for len(words) > 0 {
		r := &c.routines[words[0]]
		row := words[1 : 1+r.row]
		words = words[1+r.row:]
		for _, in := range r.code {
			switch in.op {
			case ir.Row:
				block.Fill(f.Words[in.dst:in.dst+(lanes*in.typ.Bytes()+7)/8], in.typ, row[in.imm])
				continue
			case ir.ElementAt:
				in.op, in.a = ir.Copy, f.Element(int(row[in.imm]))
			case storeAt:
				in.op, in.dst = ir.Copy, f.Element(int(row[in.imm]))
			}
			if in.typ.IsNarrow() {
				execute[float32, uint32](f, &in, lanes)
			} else {
				execute[float64, uint64](f, &in, lanes)
			}
		}
	}
}
