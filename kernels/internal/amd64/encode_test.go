package amd64

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// listing pairs assembly text with the bytes that the encoder gives for it.
type listing struct {
	assembler
	testtool.Listing
}

func (l *listing) line(emit func(), format string, args ...any) {
	l.Add(len(l.Code), format, args...)
	emit()
}

func (l *listing) name(o operand) string {
	if !o.memory {
		return fmt.Sprintf("%cmm%d", map[bool]rune{false: 'y', true: 'z'}[l.evex], o.register)
	}
	base := map[int]string{rax: "rax", rsi: "rsi", rdi: "rdi"}[o.register]
	if o.scale != 0 {
		base += fmt.Sprintf("+rcx*%d", o.scale)
	}
	if o.broadcast != 0 {
		return fmt.Sprintf("[%s+%d]{1to%d}", base, o.offset, 64/o.broadcast)
	}
	return fmt.Sprintf("[%s+%d]", base, o.offset)
}

// form lists one instruction. In text, D, A and B stand for its operands.
func (l *listing) form(text string, op opcode, d, a int, b operand, immediate ...byte) {
	if !strings.Contains(text, "A") {
		a = 0
	}
	names := strings.NewReplacer("D", l.name(held(d)), "A", l.name(held(a)), "B", l.name(b))
	l.line(func() { l.vector(op, d, a, b, immediate...) }, "%s", names.Replace(text))
}

// typedForms lists the instructions on lanes of one width, whose last operand may be a broadcast.
func (l *listing) typedForms(width, d, a int, b operand) {
	suffix, lane, bitwise := []string{"pd", "ps"}[width], []string{"q", "d"}[width], ""
	if l.evex {
		bitwise = lane
	}
	for op, name := range map[ir.Op]string{
		ir.Add: "vadd" + suffix, ir.Sub: "vsub" + suffix, ir.Mul: "vmul" + suffix, ir.Div: "vdiv" + suffix,
		ir.Min: "vmin" + suffix, ir.Max: "vmax" + suffix, ir.And: "vpand" + bitwise, ir.Or: "vpor" + bitwise, ir.Xor: "vpxor" + bitwise,
		ir.Both: "vpand" + bitwise, ir.Either: "vpor" + bitwise, ir.IAdd: "vpadd" + lane, ir.ISub: "vpsub" + lane,
	} {
		l.form(name+" D, A, B", binaries[op][width], d, a, b)
	}
	if width == 0 {
		l.form("vpmuludq D, A, B", binaries[ir.MulWide][width], d, a, b)
	} else {
		l.form("vcvtdq2ps D, B", vcvtdq2ps, d, a, b)
	}
	l.form("vpandn"+bitwise+" D, A, B", vpandn[width], d, a, b)
	l.form("vunpckl"+suffix+" D, A, B", vunpck[0][width], d, a, b)
	l.form("vunpckh"+suffix+" D, A, B", vunpck[1][width], d, a, b)
	l.form("vsqrt"+suffix+" D, B", vsqrt[width], d, a, b)
	for op, name := range map[ir.Op]string{ir.FMA: "vfmadd", ir.FMS: "vfmsub", ir.FNMA: "vfnmadd"} {
		for order, digits := range map[byte]string{order132: "132", order213: "213", order231: "231"} {
			l.form(name+digits+suffix+" D, A, B", fmas(order + fusions[op])[width], d, a, b)
		}
	}
	l.form("vpsll"+lane+" A, B, 7", vpshift[width], shiftLeft, d, held(a), 7)
	l.form("vpsrl"+lane+" A, B, 31", vpshift[width], shiftRight, d, held(a), 31)
	if b.memory && b.broadcast == 0 {
		l.form("vbroadcasts"+suffix[1:]+" D, B", vbroadcast[width], d, a, b)
	}
	for predicate, name := range map[byte]string{cmpEqual: "eq", cmpLess: "lt_oq", cmpLessEq: "le_oq", cmpGreater: "gt_oq", cmpGreaterEq: "ge_oq"} {
		if l.evex {
			l.form("vcmp"+name+suffix+" k3, A, B", vcmp[width], 3, a, b, predicate)
		} else {
			l.form("vcmp"+name+suffix+" D, A, B", vcmp[width], d, a, b, predicate)
		}
	}
	if !l.evex {
		l.form("vblendv"+suffix+" D, A, B, ymm13", vblendv[width], d, a, b, 13<<4)
		l.form("vround"+suffix+" D, B, 9", vround[width], d, a, b, roundDown)
		return
	}
	l.form("vrndscale"+suffix+" D, B, 9", vround[width], d, a, b, roundDown)
	l.form("vpternlog"+lane+" D, A, B, 0x96", vpternlog[width], d, a, b, 0x96)
	l.form("vpmovm2"+lane+" D, k2", vpmovm2[width], d, a, held(2))
	b.mask = 4
	l.form("vblendm"+suffix+" D{k4}, A, B", vblendm[width], d, a, b)
}

func (l *listing) vectorForms(d, a int, b operand) {
	for width := range 2 {
		if l.typedForms(width, d, a, b); l.evex && b.memory {
			single := b
			single.broadcast = 8 >> width
			l.typedForms(width, d, a, single)
		}
	}
	l.form("{load} vmovups D, B", vload, d, a, b)
	l.fetchForms(d, a)
	if b.memory {
		l.form("vmovups B, D", vstore, d, a, b)
	}
	if l.evex {
		l.form("vshuff64x2 D, A, B, 0x88", vshuff64x2, d, a, b, 0x88)
		l.form("vpermi2d D, A, B", vpermi2d, d, a, b)
		b.mask = oddLanes
		l.form("vpshufd D{k7}, B, 0xa0", vpshufd, d, a, b, 0xa0)
	} else {
		l.form("vperm2f128 D, A, B, 0x31", vperm2f128, d, a, b, 0x31)
		l.form("vshufps D, A, B, 0x88", vshufps, d, a, b, 0x88)
		l.form("vpermq D, B, 0xd8", vpermq, d, a, b, 0xd8)
	}
}

func (l *listing) fetchForms(d, a int) {
	half, insert := "xmm", "vinsertf128"
	if l.evex {
		half, insert = "ymm", "vinsertf32x4"
	}
	l.form(fmt.Sprintf("vcvttpd2dq %s%d, B", half, d), vcvtt2dq[ir.F64], d, 0, held(a))
	l.form("vcvttps2dq D, B", vcvtt2dq[ir.F32], d, 0, held(a))
	l.form(fmt.Sprintf("%s D, A, xmm%d, 1", insert, d), vinsertf128, d, a, held(d), 1)
	for _, offset := range []int{0, -8, -32} {
		load := func(width ir.Type, piece int, text string) {
			l.line(func() { l.loadFour(width, d, piece, offset) }, text, l.name(held(d)), fmt.Sprintf("[r8+rax*%d%+d]", width.Bytes(), offset))
		}
		load(ir.F32, 1, insert+" %s, %[1]s, %s, 1")
		if l.evex {
			load(ir.F32, 0, "vbroadcastf32x4 %s, %s")
			load(ir.F64, 0, "vbroadcastf64x4 %s, %s")
			load(ir.F64, 1, "vinsertf64x4 %s, %[1]s, %s, 1")
		} else {
			load(ir.F32, 0, "vbroadcastf128 %s, %s")
			load(ir.F64, 0, "vmovups %s, %s")
		}
	}
	prefix := map[bool]string{true: "{evex} "}[l.evex]
	l.line(func() { l.loadLane(ir.F64, d, 0) }, "%svmovsd xmm%d, [r8+rax*8]", prefix, d)
	l.line(func() { l.loadLane(ir.F64, d, 1) }, "%svmovhpd xmm%d, xmm%[2]d, [r8+rax*8]", prefix, d)
	l.line(func() { l.loadLane(ir.F32, d, 0) }, "%svmovss xmm%d, [r8+rax*4]", prefix, d)
	l.line(func() { l.loadLane(ir.F32, d, 3) }, "%svinsertps xmm%d, xmm%[2]d, [r8+rax*4], 0x30", prefix, d)
}

func TestEncodingsMatchTheGNUAssembler(t *testing.T) {
	l := &listing{}
	l.line(func() { l.compare(rsi, rbx) }, "top: cmp rsi, rbx")
	l.line(func() { l.compareConstant(memory(rsi, 0, 0), 3) }, "cmp qword ptr [rsi], 3")
	l.line(func() { l.addConstant(rsi, 8) }, "add rsi, 8")
	l.line(func() { l.addConstant(rcx, 128) }, "add rcx, 128")
	l.line(func() { l.add(rax, rdi) }, "add rax, rdi")
	l.line(func() { l.setMask(evenLanes, 0x5555) }, "mov eax, 0x5555; kmovw k6, eax")
	l.line(func() { l.loadAddress(memory(rdi, 0, 640)) }, "mov r8, [rdi+640]")
	l.line(func() { l.loadIndex(memory(rdi, 0, 68)) }, "mov eax, [rdi+68]")
	l.line(func() { l.prefetchTable(8) }, "prefetcht0 [r8+rax*8+2048]")
	l.line(func() { l.zero(rcx) }, "xor ecx, ecx")
	l.line(func() { l.multiply(rax, memory(rsi, 0, 16), 576) }, "imul rax, [rsi+16], 576")
	l.line(func() { l.jumpIf(jumpBelow, 0) }, "{disp32} jb top")
	l.line(func() { l.jump(0) }, "{disp32} jmp top")
	l.line(func() { l.jumpIf(jumpEqual, 0) }, "{disp32} je end")
	forward := len(l.Code)
	for _, top := range []int{15, 31} {
		l.evex = top == 31
		for _, last := range []operand{
			held(0), held(7), held(8), held(top - 15), held(top), memory(rdi, 0, 0), memory(rsi, 0, 120), memory(rdi, 0, 128), memory(rdi, 0, 512),
			memory(rdi, 0, 1024), memory(rdi, 8, 0), memory(rdi, 4, 96), memory(rdi, 8, 8128), memory(rdi, 8, 8192), memory(rax, 8, 70000),
		} {
			for _, pair := range [][2]int{{0, top}, {7, 8}, {8, 7}, {top, 0}, {top - 8, top - 7}} {
				l.vectorForms(pair[0], pair[1], last)
			}
		}
	}
	l.land(forward)
	l.line(l.leave, "end: vzeroupper; ret")
	l.Compare(t, "x86_64-linux-gnu", ".intel_syntax noprefix", l.Code)
}
