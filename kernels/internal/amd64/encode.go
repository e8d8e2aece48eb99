package amd64

import (
	"encoding/binary"

	"github.com/pathwise/pathwise/kernels/internal/vector"
)

// General registers. Generated code leaves the stack and Go's R14 and R15 alone.
const (
	rax = 0 // scratch
	rcx = 1 // the lane at which a loop stands
	rdx = 2 // the number of lanes
	rbx = 3 // the end of the schedule
	rsi = 6 // the current run on the schedule
	rdi = 7 // the frame
	r8  = 8 // the table of a Fetch
)

// An operand is a vector register, or memory at base + scale*index + offset.
type operand struct {
	memory   bool
	register int // or base
	index    int // RCX or RAX
	scale    int // 0, 4 or 8
	offset   int

	// For AVX-512 alone.
	broadcast int // the bytes of a single value in memory that stands for all lanes, or 0
	piece     int // the bytes in memory that fill a piece of a vector, or 0
	mask      int // the instruction's mask register, or 0
}

func held(register int) operand { return operand{register: register} }

func memory(base, scale, offset int) operand {
	return operand{memory: true, register: base, index: rcx, scale: scale, offset: offset}
}

// An opcode describes an instruction in the terms of Intel's manual:
// VEX.256.prefix.table.W code, or EVEX.512.prefix.table.W code.
type opcode struct {
	prefix, table, code byte
	vexW, evexW         byte
}

const (
	noPrefix, prefix66, prefixF3, prefixF2 = 0, 1, 2, 3
	table0F, table0F38, table0F3A          = 1, 2, 3
)

// A family is an instruction for 64-bit lanes and its twin for 32-bit lanes.
type family [2]opcode

func floats(code byte) family {
	return family{{prefix66, table0F, code, 0, 1}, {noPrefix, table0F, code, 0, 0}}
}

func pair(table, wide, narrow byte) family {
	return family{{prefix66, table, wide, 0, 1}, {prefix66, table, narrow, 0, 0}}
}

func fmas(code byte) family {
	return family{{prefix66, table0F38, code, 1, 1}, {prefix66, table0F38, code, 0, 0}}
}

var (
	vadd, vmul, vsub = floats(0x58), floats(0x59), floats(0x5c)
	vmin, vdiv, vmax = floats(0x5d), floats(0x5e), floats(0x5f)
	vsqrt, vcmp      = floats(0x51), floats(0xc2)

	vpand, vpandn = pair(table0F, 0xdb, 0xdb), pair(table0F, 0xdf, 0xdf)
	vpor, vpxor   = pair(table0F, 0xeb, 0xeb), pair(table0F, 0xef, 0xef)
	vpadd, vpsub  = pair(table0F, 0xd4, 0xfe), pair(table0F, 0xfb, 0xfa)
	vpmuludq      = pair(table0F, 0xf4, 0xf4)
	vpshift       = pair(table0F, 0x73, 0x72)
	vround        = pair(table0F3A, 0x09, 0x08) // vrndscale in AVX-512
	vbroadcast    = pair(table0F38, 0x19, 0x18)

	vload     = opcode{noPrefix, table0F, 0x10, 0, 0} // vmovups
	vstore    = opcode{noPrefix, table0F, 0x11, 0, 0}
	vcvtdq2ps = opcode{noPrefix, table0F, 0x5b, 0, 0}
	vcvtt2dq  = family{{prefix66, table0F, 0xe6, 0, 1}, {prefixF3, table0F, 0x5b, 0, 0}}

	// vmovs loads the first lane of 128 bits, and vinsert another: vmovhpd or vinsertps.
	vmovs       = family{{prefixF2, table0F, 0x10, 0, 1}, {prefixF3, table0F, 0x10, 0, 0}}
	vinsert     = family{{prefix66, table0F, 0x16, 0, 1}, {prefix66, table0F3A, 0x21, 0, 0}}
	vinsertf128 = opcode{prefix66, table0F3A, 0x18, 0, 0} // vinsertf32x4 in AVX-512

	// These load four lanes: vbroadcastf64x4 and vinsertf64x4, which AVX2 does not have, or 128 bits.
	vbroadcastFour = family{{prefix66, table0F38, 0x1b, 0, 1}, {prefix66, table0F38, 0x1a, 0, 0}}
	vinsertFour    = family{{prefix66, table0F3A, 0x1a, 0, 1}, vinsertf128}
	vunpck         = [2]family{floats(0x14), floats(0x15)} // low and high

	// AVX2 alone.
	vperm2f128 = opcode{prefix66, table0F3A, 0x06, 0, 0}
	vblendv    = pair(table0F3A, 0x4b, 0x4a)
	vshufps    = opcode{noPrefix, table0F, 0xc6, 0, 0}
	vpermq     = opcode{prefix66, table0F3A, 0x00, 1, 0}

	// AVX-512 alone.
	vshuff64x2 = opcode{prefix66, table0F3A, 0x23, 0, 1}
	vblendm    = pair(table0F38, 0x65, 0x65)
	vpternlog  = pair(table0F3A, 0x25, 0x25)
	vpmovm2    = family{{prefixF3, table0F38, 0x38, 0, 1}, {prefixF3, table0F38, 0x38, 0, 0}}
	vpshufd    = opcode{prefix66, table0F, 0x70, 0, 0}
	vpermi2d   = opcode{prefix66, table0F38, 0x76, 0, 0}
)

// The opcodes of fused multiply-adds are sums of an operation and an operand order.
const (
	fmadd, fmsub, fnmadd         = 0x08, 0x0a, 0x0c
	order132, order213, order231 = 0x90, 0xa0, 0xb0
)

// Immediates and opcode extensions.
const (
	cmpEqual, cmpLess, cmpLessEq = 0x00, 0x11, 0x12
	cmpGreaterEq, cmpGreater     = 0x1d, 0x1e
	roundDown                    = 0x09
	shiftRight, shiftLeft        = 2, 6
	jumpBelow, jumpEqual         = 0x2, 0x4
)

type assembler struct {
	vector.Output
	evex bool // AVX-512, not AVX2
}

func (a *assembler) bytes(b ...byte) { a.Code = append(a.Code, b...) }

func (a *assembler) int32(x int) { a.Code = binary.LittleEndian.AppendUint32(a.Code, uint32(int32(x))) }

// vector emits a vector instruction. Where it has no second register, pass zero.
func (a *assembler) vector(op opcode, register, second int, last operand, immediate ...byte) {
	not := func(register, bit int) byte { return byte(^register >> bit & 1) }
	r, b, tail := not(register, 3), not(last.register, 3), byte(^second&15)<<3|op.prefix
	unit := 1                                                                         // of a short displacement
	short := op == vmovs[0] || op == vmovs[1] || op == vinsert[0] || op == vinsert[1] // it works on 128 bits
	if a.evex || !short {
		tail |= 1 << 2 // always set in EVEX; in VEX it means 256 bits
	}
	switch {
	case a.evex:
		const length512 = 2 << 5
		flags := not(second, 4)<<3 | byte(last.mask)
		if !short {
			flags |= length512
		}
		if unit = 64; last.broadcast != 0 || short || op == vbroadcast[0] || op == vbroadcast[1] {
			unit = 4 << op.evexW
		} else if last.piece != 0 {
			unit = last.piece
		}
		if last.broadcast != 0 {
			flags |= 1 << 4
		}
		a.bytes(0x62, r<<7|not(last.register, 4)<<6|b<<5|not(register, 4)<<4|op.table, op.evexW<<7|tail, flags, op.code)
	case b == 1 && op.vexW == 0 && op.table == table0F:
		a.bytes(0xc5, r<<7|tail, op.code)
	default:
		a.bytes(0xc4, r<<7|1<<6|b<<5|op.table, op.vexW<<7|tail, op.code)
	}
	a.modRM(register, last, unit)
	a.bytes(immediate...)
}

func (a *assembler) modRM(register int, rm operand, unit int) {
	field := byte(register&7) << 3
	if !rm.memory {
		a.bytes(0xc0 | field | byte(rm.register&7))
		return
	}
	mode := byte(0x80)
	if rm.offset == 0 {
		mode = 0
	} else if rm.offset == unit*int(int8(rm.offset/unit)) {
		mode = 0x40
	}
	if rm.scale == 0 {
		a.bytes(mode | field | byte(rm.register&7))
	} else {
		a.bytes(mode|field|4, byte(1+rm.scale/4)<<6|byte(rm.index<<3|rm.register&7))
	}
	switch mode {
	case 0x40:
		a.bytes(byte(rm.offset / unit))
	case 0x80:
		a.int32(rm.offset)
	}
}

const rexW = 0x48

// immediate emits add (extension 0) or cmp (7) of a 64-bit operand and a constant.
func (a *assembler) immediate(extension int, to operand, x int) {
	if x == int(int8(x)) {
		a.bytes(rexW, 0x83)
		a.modRM(extension, to, 1)
		a.bytes(byte(x))
		return
	}
	a.bytes(rexW, 0x81)
	a.modRM(extension, to, 1)
	a.int32(x)
}

func (a *assembler) addConstant(register, x int) { a.immediate(0, operand{register: register}, x) }

func (a *assembler) compareConstant(left operand, x int) { a.immediate(7, left, x) }

func (a *assembler) add(to, from int) { a.bytes(rexW, 0x01, byte(0xc0|from<<3|to)) }

func (a *assembler) compare(left, right int) { a.bytes(rexW, 0x39, byte(0xc0|right<<3|left)) }

func (a *assembler) zero(register int) { a.bytes(0x31, byte(0xc0|register<<3|register)) }

// loadAddress sets R8 to a word of memory.
func (a *assembler) loadAddress(from operand) {
	const rexR = 0x44
	a.bytes(rexW|rexR, 0x8b)
	a.modRM(r8, from, 1)
}

// prefetch brings a line of memory into the L2 cache.
func (a *assembler) prefetch(at operand) {
	const t1 = 2
	a.bytes(0x0f, 0x18)
	a.modRM(t1, at, 1)
}

// loadIndex sets RAX to 32 bits of memory.
func (a *assembler) loadIndex(from operand) {
	a.bytes(0x8b)
	a.modRM(rax, from, 1)
}

// setMask sets a mask register to 16 bits, by way of RAX.
func (a *assembler) setMask(mask, bits int) {
	a.bytes(0xb8) // mov eax
	a.int32(bits)
	a.bytes(0xc5, 0xf8, 0x92, byte(0xc0|mask<<3|rax)) // kmovw
}

// multiply sets a register to a constant, which must exceed 127, times a word of memory.
func (a *assembler) multiply(register int, from operand, x int) {
	a.bytes(rexW, 0x69)
	a.modRM(register, from, 1)
	a.int32(x)
}

// jumpIf emits a conditional jump to a position in the code.
func (a *assembler) jumpIf(condition byte, target int) {
	a.bytes(0x0f, 0x80|condition)
	a.int32(target - len(a.Code) - 4)
}

// jump emits a jump to a position in the code.
func (a *assembler) jump(target int) {
	a.bytes(0xe9)
	a.int32(target - len(a.Code) - 4)
}

// land makes the jump that ends at end arrive here.
func (a *assembler) land(end int) {
	binary.LittleEndian.PutUint32(a.Code[end-4:], uint32(len(a.Code)-end))
}

// leave returns to Go, whose SSE code is slow while the upper halves are in use.
func (a *assembler) leave() { a.bytes(0xc5, 0xf8, 0x77, 0xc3) } // vzeroupper; ret
