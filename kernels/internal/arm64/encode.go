package arm64

import (
	"encoding/binary"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// General registers. Generated code leaves alone the stack, the link register
// and what Go and the systems reserve: X18 and X27 to X29.
const (
	frame       = iota
	schedule    // the current run on the schedule
	scheduleEnd // the end of the schedule
	lanes       // the number of lanes
	origin      // the address of the code
	remaining   // the lanes that a loop has still to do
	wide        // the frame, advanced by 8 bytes for each lane done
	narrow      // and by 4 bytes
	word        // a word of the schedule, or an address made from one
	scratch     // a constant or an address that does not fit its instruction

	zeroRegister = 31
)

// An opcode is an instruction with its operands zero (Arm Architecture
// Reference Manual, A64 encodings).
type opcode uint32

// A family is an instruction for 64-bit lanes and its twin for 32-bit lanes.
type family [2]opcode

func sized(narrow opcode) family { return family{narrow | 1<<22, narrow} }

// either is the family of an instruction that does not depend on the width.
func either(op opcode) family { return family{op, op} }

var (
	fadd, fsub, fmul, fdiv = sized(0x4e20d400), sized(0x4ea0d400), sized(0x6e20dc00), sized(0x6e20fc00)
	fmla, fmls             = sized(0x4e20cc00), sized(0x4ea0cc00)
	fcmeq, fcmge, fcmgt    = sized(0x4e20e400), sized(0x6e20e400), sized(0x6ea0e400)
	fsqrt, frintm          = sized(0x6ea1f800), sized(0x4e219800)
	fneg, scvtf            = sized(0x6ea0f800), sized(0x4e21d800)
	fcvtzs                 = sized(0x4ea1b800)
	iadd, isub             = sized(0x4ea08400), sized(0x6ea08400)
	ld1r                   = family{0x4d40cc00, 0x4d40c800}
)

const (
	and, bic, orr, eor opcode = 0x4e201c00, 0x4e601c00, 0x4ea01c00, 0x6e201c00
	bsl, bit, bif, not opcode = 0x6e601c00, 0x6ea01c00, 0x6ee01c00, 0x6e205800
	umull, umull2      opcode = 0x2ea0c000, 0x6ea0c000 // of 32-bit lanes
	uzp1, uzp2         opcode = 0x4e801800, 0x4e805800 // of 32-bit lanes

	addRegister, subsRegister opcode = 0x8b000000, 0xeb000000
	addNumber, subsNumber     opcode = 0x91000000, 0xf1000000
	movz, movk                opcode = 0xd2800000, 0xf2800000
)

// An access is a load or a store, whose offset counts in units of its size.
type access struct {
	op    opcode
	bytes int
}

var loadVector, storeVector, loadWord = access{0x3dc00000, 16}, access{0x3d800000, 16}, access{0xf9400000, 8}

// Conditions. The lowest bit negates one.
const (
	equal, below, greater = 0x0, 0x3, 0xc
)

const (
	immediates = 1 << 12 // the values of an instruction's 12-bit number
	reach      = 1 << 20 // of a conditional branch, in bytes either way
	jumpBytes  = 16
)

type assembler struct{ vector.Output }

// emit emits an instruction with a destination and two sources. Where it has fewer, pass zero.
func (a *assembler) emit(op opcode, d, n, m int) {
	a.Code = binary.LittleEndian.AppendUint32(a.Code, uint32(op)|uint32(m<<16|n<<5|d))
}

func (a *assembler) moveVector(d, n int) { a.emit(orr, d, n, n) }

// shiftLeft shifts lanes of so many bits by 0 to bits-1.
func (a *assembler) shiftLeft(bits, d, n, by int) { a.emit(0x4f005400, d, n, bits+by) }

// shiftRight shifts lanes of so many bits by 1 to bits.
func (a *assembler) shiftRight(bits, d, n, by int) { a.emit(0x6f000400, d, n, 2*bits-by) }

// immediate emits addNumber or subsNumber with an x below immediates.
func (a *assembler) immediate(op opcode, d, n, x int) { a.emit(op|opcode(x)<<10, d, n, 0) }

func (a *assembler) move(d, n int) { a.immediate(addNumber, d, n, 0) }

// set gives a general register a value that is not negative, 16 bits at a time.
func (a *assembler) set(d, x int) {
	a.emit(movz, d, x&0xffff, 0)
	for part := opcode(1); x > 0xffff; part++ {
		x >>= 16
		a.emit(movk|part<<21, d, x&0xffff, 0)
	}
}

// add sets d to n + x, for any x that is not negative. n must not be scratch.
func (a *assembler) add(d, n, x int) {
	switch {
	case x < immediates:
		a.immediate(addNumber, d, n, x)
	case x < immediates*immediates && x%immediates == 0:
		a.immediate(addNumber|1<<22, d, n, x/immediates)
	default:
		a.set(scratch, x)
		a.emit(addRegister, d, n, scratch)
	}
}

// multiplyAdd sets d to n*m + addend.
func (a *assembler) multiplyAdd(d, n, m, addend int) { a.emit(0x9b000000|opcode(addend)<<10, d, n, m) }

// transfer loads or stores a register at base + offset, a multiple of its size.
func (a *assembler) transfer(kind access, register, base, offset int) {
	if near := offset % (immediates * kind.bytes); near != offset {
		a.add(scratch, base, offset-near)
		base, offset = scratch, near
	}
	a.emit(kind.op|opcode(offset/kind.bytes)<<10, register, base, 0)
}

// loadLane loads one lane of vector d from the table whose address is in word, at the
// index in the same lane of another vector. Lane 0 fills all of d, so as not to wait for its old value.
func (a *assembler) loadLane(width ir.Type, d, indices, lane int) {
	const umov, ld1 opcode = 0x0e043c00, 0x0d408000 // of 32-bit lanes
	wide := opcode(1 - width)
	first := opcode(lane) << wide // of the lane's 32-bit words
	a.emit(umov|first<<19, scratch, indices, 0)
	a.emit(addRegister|(2+wide)<<10, scratch, word, scratch)
	if lane == 0 {
		a.emit(ld1r[width], d, scratch, 0)
		return
	}
	a.emit(ld1|first/2<<30|first%2<<12|wide<<10, d, scratch, 0)
}

// here sets a register to the address of this instruction.
func (a *assembler) here(d int) { a.emit(0x10000000, d, 0, 0) } // adr

// jump emits a jump to a position in the code. It goes through a register,
// because the largest formulas outgrow the 128 MB that a branch reaches.
func (a *assembler) jump(target int) {
	a.emit(movz, scratch, target&0xffff, 0)
	a.emit(movk|1<<21, scratch, target>>16, 0)
	a.emit(addRegister, scratch, origin, scratch)
	a.emit(0xd61f0000, 0, scratch, 0) // br
}

// jumpIf emits a conditional jump to a position in the code.
func (a *assembler) jumpIf(condition opcode, target int) {
	if distance := target - len(a.Code); -reach <= distance && distance < reach {
		a.emit(0x54000000|condition, 0, distance/4&(1<<19-1), 0)
		return
	}
	a.farJumpIf(condition, target)
}

// farJumpIf emits a jump that the opposite condition skips.
func (a *assembler) farJumpIf(condition opcode, target int) {
	a.jumpIf(condition^1, len(a.Code)+4+jumpBytes)
	a.jump(target)
}

// land makes the far jump that ends at end arrive here.
func (a *assembler) land(end int) {
	var patch assembler
	patch.jump(len(a.Code))
	copy(a.Code[end-jumpBytes:], patch.Code)
}

func (a *assembler) leave() { a.emit(0xd65f03c0, 0, 0, 0) } // ret
