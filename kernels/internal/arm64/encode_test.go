package arm64

import (
	"fmt"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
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

func (l *listing) vectorForms(d, n, m int) {
	three := func(name, shape string, op opcode) {
		l.line(func() { l.emit(op, d, n, m) }, "%s v%d.%s, v%d.%[3]s, v%[5]d.%[3]s", name, d, shape, n, m)
	}
	two := func(name, shape string, op opcode) {
		l.line(func() { l.emit(op, d, n, 0) }, "%s v%d.%s, v%d.%[3]s", name, d, shape, n)
	}
	for width, shape := range []string{"2d", "4s"} {
		for name, f := range map[string]family{
			"fadd": binaries[ir.Add], "fsub": binaries[ir.Sub], "fmul": binaries[ir.Mul], "fdiv": binaries[ir.Div],
			"add": binaries[ir.IAdd], "sub": binaries[ir.ISub], "fcmeq": binaries[ir.Equal],
			"fcmge": fcmge, "fcmgt": fcmgt, "fmla": fmla, "fmls": fmls,
		} {
			three(name, shape, f[width])
		}
		for name, f := range map[string]family{"fsqrt": unaries[ir.Sqrt], "frintm": unaries[ir.Floor], "scvtf": unaries[ir.Convert], "fneg": fneg, "fcvtzs": fcvtzs} {
			two(name, shape, f[width])
		}
		for op, name := range map[ir.Op]string{ir.And: "and", ir.Both: "and", ir.Or: "orr", ir.Either: "orr", ir.Xor: "eor"} {
			three(name, "16b", binaries[op][width])
		}
		two("not", "16b", unaries[ir.Not][width])
		three("uzp1", "4s", binaries[vector.Pack][width])
		three("uzp2", "4s", binaries[packHigh][width])
		l.line(func() { l.emit(binaries[mulFirst][width], d, n, m) }, "umull v%d.2d, v%d.2s, v%d.2s", d, n, m)
		l.line(func() { l.emit(binaries[mulSecond][width], d, n, m) }, "umull2 v%d.2d, v%d.4s, v%d.4s", d, n, m)
		l.line(func() { l.emit(ld1r[width], d, word, 0) }, "ld1r {v%d.%s}, [x8]", d, shape)
		for lane := range 2 << width {
			load := fmt.Sprintf("ld1 {v%d.%c}[%d]", d, shape[1], lane)
			if lane == 0 {
				load = fmt.Sprintf("ld1r {v%d.%s}", d, shape)
			}
			l.line(func() { l.loadLane(ir.Type(width), d, n, lane) }, "umov w9, v%d.s[%d]; add x9, x8, x9, lsl %d; %s, [x9]", n, lane<<(1-width), 3-width, load)
		}
		bits := 64 >> width
		for by := range bits {
			l.line(func() { l.shiftLeft(bits, d, n, by) }, "shl v%d.%s, v%d.%[2]s, %[4]d", d, shape, n, by)
			l.line(func() { l.shiftRight(bits, d, n, by+1) }, "ushr v%d.%s, v%d.%[2]s, %[4]d", d, shape, n, by+1)
		}
	}
	for name, op := range map[string]opcode{"bic": bic, "bsl": bsl, "bit": bit, "bif": bif} {
		three(name, "16b", op)
	}
	l.line(func() { l.moveVector(d, n) }, "mov v%d.16b, v%d.16b", d, n)
	for name, kind := range map[string]access{"ldr": loadVector, "str": storeVector} {
		for offset, text := range map[int]string{
			0:         "%s q%d, [x6]",
			0xfff0:    "%s q%d, [x6, 0xfff0]",
			0x10000:   "add x9, x6, 0x10, lsl 12; %s q%d, [x9]",
			0xfffff0:  "add x9, x6, 0xff0, lsl 12; %s q%d, [x9, 0xfff0]",
			0x1230040: "movz x9, 0; movk x9, 0x123, lsl 16; add x9, x6, x9; %s q%d, [x9, 0x40]",
		} {
			l.line(func() { l.transfer(kind, d, wide, offset) }, text, name, d)
		}
	}
}

func (l *listing) scalarForms() {
	l.line(func() { l.emit(subsRegister, zeroRegister, schedule, scheduleEnd) }, "cmp x1, x2")
	l.line(func() { l.immediate(subsNumber, zeroRegister, word, 3) }, "cmp x8, 3")
	l.line(func() { l.immediate(subsNumber, remaining, remaining, 16) }, "subs x5, x5, 16")
	l.line(func() { l.move(remaining, lanes) }, "add x5, x3, 0")
	l.line(func() { l.add(narrow, frame, 4095) }, "add x7, x0, 4095")
	l.line(func() { l.add(schedule, schedule, 4096) }, "add x1, x1, 1, lsl 12")
	l.line(func() { l.add(schedule, schedule, 4104) }, "movz x9, 4104; add x1, x1, x9")
	l.line(func() { l.set(word, 0xffff) }, "movz x8, 0xffff")
	l.line(func() { l.set(word, 0x7edc_ba98) }, "movz x8, 0xba98; movk x8, 0x7edc, lsl 16")
	l.line(func() { l.multiplyAdd(word, lanes, scratch, narrow) }, "madd x8, x3, x9, x7")
	l.line(func() { l.transfer(loadWord, word, schedule, 0x7ff8) }, "ldr x8, [x1, 0x7ff8]")
	l.line(func() { l.transfer(loadWord, word, schedule, 0x8008) }, "add x9, x1, 8, lsl 12; ldr x8, [x9, 8]")
}

func farJump(label string) string {
	return fmt.Sprintf("movz x9, (%s-top)&0xffff; movk x9, (%[1]s-top)>>16, lsl 16; add x9, x4, x9; br x9", label)
}

func TestEncodingsMatchTheGNUAssembler(t *testing.T) {
	l := &listing{}
	l.line(func() { l.here(origin) }, "top: adr x4, .")
	l.line(func() { l.jumpIf(below, len(l.Code)+8) }, "b.lo .+8")
	l.line(func() { l.jump(0) }, "%s", farJump("top"))
	l.line(func() { l.farJumpIf(equal, 0) }, "b.ne 1f; %s; 1:", farJump("end"))
	forward := len(l.Code)
	l.scalarForms()
	for _, r := range [][3]int{{0, 31, 16}, {31, 15, 0}, {10, 0, 31}, {21, 10, 5}} {
		l.vectorForms(r[0], r[1], r[2])
	}
	l.line(func() { l.Code = append(l.Code, make([]byte, reach-len(l.Code))...) }, ".org %d", reach)
	l.line(func() { l.jumpIf(greater, 0) }, "b.gt top")
	l.line(func() { l.jumpIf(greater, 0) }, "b.le 1f; %s; 1:", farJump("top"))
	l.land(forward)
	l.line(l.leave, "end: ret")
	l.Compare(t, "aarch64-linux-gnu", "", l.Code)
}
