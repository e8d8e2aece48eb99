package csource

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/lower"
)

var cTypes = map[ir.Type]string{ir.F64: "double", ir.F32: "float", ir.I64: "u64", ir.I32: "u32", ir.M64: "bool", ir.M32: "bool"}

// expressions spells each operation, with A, B and C for its operands.
var expressions = map[ir.Op]string{
	ir.Add: "add(A, B)", ir.Sub: "sub(A, B)", ir.Mul: "mul(A, B)", ir.Div: "quotient(A, B)",
	ir.Sqrt: "root(A)", ir.Floor: "whole(A)",
	ir.FMA: "fused(A, B, C)", ir.FMS: "fused(A, B, -(C))", ir.FNMA: "fused(-(A), B, C)",
	ir.Min: "A < B ? A : B", ir.Max: "A > B ? A : B",
	ir.Less: "A < B", ir.LessEq: "A <= B", ir.Equal: "A == B",
	ir.Both: "A && B", ir.Either: "A || B", ir.Not: "!A", ir.Select: "A ? B : C",
	ir.And: "A & B", ir.Or: "A | B", ir.Xor: "A ^ B", ir.IAdd: "A + B", ir.ISub: "A - B",
	ir.Shl: "A << B", ir.Shr: "A >> B", ir.MulWide: "mul_wide(A, B)",
	ir.Convert: "to_f32(A)", ir.Copy: "A",
}

// lines collects indented lines of source.
type lines struct {
	strings.Builder
	indent int
}

func (l *lines) add(format string, args ...any) {
	fmt.Fprintf(&l.Builder, "%*s%s\n", 4*l.indent, "", fmt.Sprintf(format, args...))
}

func (l *lines) text() string { return strings.TrimSuffix(l.String(), "\n") }

// asFloat and asInteger give the bits of a value of t's width another type.
func asFloat(t ir.Type, value string) string { return fmt.Sprintf("as_f%d(%s)", 8*t.Bytes(), value) }

func asInteger(t ir.Type, value string) string { return fmt.Sprintf("as_u%d(%s)", 8*t.Bytes(), value) }

// fromWord returns the value of type t whose bits are in a u64.
func fromWord(t ir.Type, word string) string {
	if t.IsNarrow() {
		word = "(u32)" + word
	}
	switch t.Wide() {
	case ir.F64:
		return asFloat(t, word)
	case ir.M64:
		return "(" + word + " != 0)"
	}
	return word
}

func constant(n ir.Node) string {
	x, suffix, integer := ir.Float64(n.Imm), "", fmt.Sprintf("(u64)%#xu", n.Imm)
	if n.Type.IsNarrow() {
		x, suffix, integer = float64(ir.Float32(n.Imm)), "f", fmt.Sprintf("%#xu", n.Imm)
	}
	switch {
	case n.Type.Wide() == ir.M64:
		return strconv.FormatBool(n.Imm != 0)
	case n.Type.Wide() == ir.I64:
		return integer
	case math.IsNaN(x), x != 0 && !(math.Abs(x) > 1e-30 && math.Abs(x) < 1e30):
		return asFloat(n.Type, integer)
	}
	// The shortest decimal that rounds to x gives back its bits.
	text := strconv.FormatFloat(x, 'g', -1, 8*n.Type.Bytes())
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text + suffix
}

// place spells a value that a segment reads without computing it, or returns "".
func (f form) place(n ir.Node) string {
	switch n.Op {
	case ir.Const:
		return constant(n)
	case ir.Slot:
		return fmt.Sprintf("lane->s%d", n.Imm)
	case ir.Element:
		return fmt.Sprintf("lane->elements[%d * lane->pitch]", n.Imm)
	case ir.ElementAt:
		return fmt.Sprintf("lane->elements[row[%d] * lane->pitch]", 1+n.Imm)
	case ir.Row:
		return fromWord(n.Type, fmt.Sprintf("row[%d]", 1+n.Imm))
	case ir.Pool:
		if int(n.Imm) >= f.parameters {
			return fromWord(n.Type, fmt.Sprintf("pool->rest[%d]", n.Imm))
		}
		return fromWord(n.Type, fmt.Sprintf("pool->p%d", n.Imm))
	}
	return ""
}

func expression(n ir.Node, names []string) string {
	second := names[n.B]
	switch n.Op {
	case ir.AsFloat:
		return asFloat(n.Type, names[n.A])
	case ir.AsInt:
		return asInteger(n.Type, names[n.A])
	case ir.Fetch:
		return fmt.Sprintf("pool->view%d[(u32)%s]", n.Imm, names[n.A])
	case ir.Shl, ir.Shr:
		second = strconv.FormatUint(n.Imm, 10)
	}
	return strings.NewReplacer("A", names[n.A], "B", second, "C", names[n.C]).Replace(expressions[n.Op])
}

func (f form) printSegment(l *lines, s *lower.Segment) {
	names := make([]string, len(s.Nodes))
	for i, n := range s.Nodes {
		if names[i] = f.place(n); n.Op == ir.None || names[i] != "" {
			continue
		}
		names[i] = fmt.Sprintf("v%d", i)
		l.add("const %s %s = %s;", cTypes[n.Type], names[i], expression(n, names))
	}
	for _, store := range s.Stores {
		value := names[store.Value]
		if store.To.Type.IsNarrow() != s.Width.IsNarrow() {
			value = "(u32)" + value
		}
		l.add("%s = %s;", f.place(store.To), value)
	}
}

// printRoutine prints a function that returns how many words of the schedule it took.
func (f form) printRoutine(l *lines, name string, float ir.Type, r *lower.Routine) {
	l.add("\nINLINE u32 %s(Lane* lane, const Pool* pool, GLOBAL const u64* row)\n{", name)
	l.indent++
	for i := range r.Segments {
		l.add("{")
		l.indent++
		f.printSegment(l, &r.Segments[i])
		l.indent--
		l.add("}")
	}
	for _, s := range r.Scatters {
		value := fmt.Sprintf("lane->s%d", s.Value)
		if float.IsNarrow() {
			value = "(u64)(i64)" + value
		}
		l.add("if (lane->s%d != 0) add_atomically(pool->sums%d + (u32)lane->s%d + %d, %s);", s.Value, s.Sum, s.Index, s.Offset, value)
	}
	l.add("return %d;", 1+len(r.Row))
	l.indent--
	l.add("}")
}
