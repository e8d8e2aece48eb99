package amd64

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/testtool"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// listing pairs assembly text with the bytes that the encoder gives for it.
type listing struct {
	assembler
	lines  []string
	starts []int
}

func (l *listing) line(emit func(), format string, args ...any) {
	l.lines, l.starts = append(l.lines, fmt.Sprintf(format, args...)), append(l.starts, len(l.code))
	emit()
}

func (o operand) String() string {
	if !o.memory {
		return fmt.Sprintf("ymm%d", o.register)
	}
	base := map[int]string{rax: "rax", rsi: "rsi", rdi: "rdi"}[o.register]
	if o.scale != 0 {
		base += fmt.Sprintf("+rcx*%d", o.scale)
	}
	return fmt.Sprintf("[%s+%d]", base, o.offset)
}

func (l *listing) vectorForms(d, a int, b operand) {
	three := func(name string, op opcode) {
		l.line(func() { l.vex(op, d, a, b) }, "%s ymm%d, ymm%d, %v", name, d, a, b)
	}
	two := func(name string, op opcode) { l.line(func() { l.vex(op, d, 0, b) }, "%s ymm%d, %v", name, d, b) }
	for width, suffix := range []string{"pd", "ps"} {
		lane := []string{"q", "d"}[width]
		for op, name := range map[ir.Op]string{
			ir.Add: "vadd" + suffix, ir.Sub: "vsub" + suffix, ir.Mul: "vmul" + suffix, ir.Div: "vdiv" + suffix,
			ir.Min: "vmin" + suffix, ir.Max: "vmax" + suffix, ir.And: "vpand", ir.Or: "vpor", ir.Xor: "vpxor",
			ir.Both: "vpand", ir.Either: "vpor", ir.IAdd: "vpadd" + lane, ir.ISub: "vpsub" + lane, ir.MulWide: "vpmuludq",
		} {
			three(name, binaries[op][width])
		}
		three("vpandn", vpandn[width])
		two("vsqrt"+suffix, vsqrt[width])
		for op, name := range map[ir.Op]string{ir.FMA: "vfmadd", ir.FMS: "vfmsub", ir.FNMA: "vfnmadd"} {
			for order, digits := range map[byte]string{order132: "132", order213: "213", order231: "231"} {
				three(name+digits+suffix, fmas(order + fusions[op])[width])
			}
		}
		for predicate, name := range map[byte]string{cmpEqual: "eq", cmpLess: "lt_oq", cmpLessEq: "le_oq", cmpGreater: "gt_oq", cmpGreaterEq: "ge_oq"} {
			l.line(func() { l.vex(vcmp[width], d, a, b, predicate) }, "vcmp%s%s ymm%d, ymm%d, %v", name, suffix, d, a, b)
		}
		l.line(func() { l.vex(vblendv[width], d, a, b, 13<<4) }, "vblendv%s ymm%d, ymm%d, %v, ymm13", suffix, d, a, b)
		l.line(func() { l.vex(vround[width], d, 0, b, roundDown) }, "vround%s ymm%d, %v, 9", suffix, d, b)
		l.line(func() { l.vex(vpshift[width], shiftLeft, d, ymm(a), 7) }, "vpsll%s ymm%d, ymm%d, 7", lane, d, a)
		l.line(func() { l.vex(vpshift[width], shiftRight, d, ymm(a), 31) }, "vpsrl%s ymm%d, ymm%d, 31", lane, d, a)
		if b.memory {
			two("vbroadcasts"+suffix[1:], vbroadcast[width])
		}
	}
	two("{load} vmovups", vload)
	two("vcvtdq2ps", vcvtdq2ps)
	l.line(func() { l.vex(vshufps, d, a, b, 0x88) }, "vshufps ymm%d, ymm%d, %v, 0x88", d, a, b)
	l.line(func() { l.vex(vpermq, d, 0, b, 0xd8) }, "vpermq ymm%d, %v, 0xd8", d, b)
	if b.memory {
		l.line(func() { l.vex(vstore, d, 0, b) }, "vmovups %v, ymm%d", b, d)
	}
}

func TestEncodingsMatchTheGNUAssembler(t *testing.T) {
	as, objcopy := testtool.Need(t, "x86_64-linux-gnu-as"), testtool.Need(t, "x86_64-linux-gnu-objcopy")
	l := &listing{}
	l.line(func() { l.compare(rsi, rbx) }, "top: cmp rsi, rbx")
	l.line(func() { l.compareConstant(memory(rsi, 0, 0), 3) }, "cmp qword ptr [rsi], 3")
	l.line(func() { l.addConstant(rsi, 8) }, "add rsi, 8")
	l.line(func() { l.addConstant(rcx, 128) }, "add rcx, 128")
	l.line(func() { l.add(rax, rdi) }, "add rax, rdi")
	l.line(func() { l.zero(rcx) }, "xor ecx, ecx")
	l.line(func() { l.multiply(rax, memory(rsi, 0, 16), 576) }, "imul rax, [rsi+16], 576")
	l.line(func() { l.jumpIf(jumpBelow, 0) }, "{disp32} jb top")
	l.line(func() { l.jump(0) }, "{disp32} jmp top")
	l.line(func() { l.jumpIf(jumpEqual, 0) }, "{disp32} je end")
	forward := len(l.code)
	for _, last := range []operand{ymm(0), ymm(7), ymm(8), ymm(15), memory(rdi, 0, 0), memory(rsi, 0, 120), memory(rdi, 0, 128), memory(rdi, 8, 0), memory(rdi, 4, 96), memory(rax, 8, 70000)} {
		for _, pair := range [][2]int{{0, 15}, {7, 8}, {8, 7}, {15, 0}} {
			l.vectorForms(pair[0], pair[1], last)
		}
	}
	l.land(forward)
	l.line(l.leave, "end: vzeroupper; ret")

	dir := t.TempDir()
	object, raw := filepath.Join(dir, "a.o"), filepath.Join(dir, "a.bin")
	assemble := exec.Command(as, "--64", "-o", object)
	assemble.Stdin = strings.NewReader(".intel_syntax noprefix\n" + strings.Join(l.lines, "\n") + "\n")
	for _, command := range []*exec.Cmd{assemble, exec.Command(objcopy, "-O", "binary", "-j", ".text", object, raw)} {
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", command, err, output)
		}
	}
	want, err := os.ReadFile(raw)
	if err != nil {
		t.Fatal(err)
	}
	ends := slices.Concat(l.starts[1:], []int{len(l.code)})
	for i, start := range l.starts {
		if got := l.code[start:ends[i]]; !bytes.HasPrefix(want[start:], got) {
			t.Fatalf("%s: got % x, want % x", l.lines[i], got, want[start:min(ends[i], len(want))])
		}
	}
}
