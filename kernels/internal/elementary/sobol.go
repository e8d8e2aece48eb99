package elementary

import (
	_ "embed"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"sync"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// SobolBits is the length of a Sobol point's index.
const SobolBits = 20

// sobolStream is the Philox stream of the scrambles, beyond those of the phases.
const sobolStream = 2 * uint32(ir.NumMethods)

//go:embed sobol.csv
var joeKuo string

// directions holds, by dimension, what each bit of a point's index adds to its
// coordinate. The coordinate's first binary digit is bit 0.
var directions = sync.OnceValue(func() *[ir.SobolDimensions][SobolBits]uint32 {
	all := new([ir.SobolDimensions][SobolBits]uint32)
	lines := strings.Split(joeKuo, "\n")[1:] // the header stands for the first dimension
	for d := range all {
		v := &all[d]
		var degree, polynomial int
		var first []string
		if d > 0 {
			fields := strings.Split(lines[d], ",")
			degree, _ = strconv.Atoi(fields[1])
			polynomial, _ = strconv.Atoi(fields[2])
			first = strings.Fields(fields[3])
		}
		for j := range v {
			switch {
			case d == 0:
				v[j] = 1 << j
			case j < degree:
				m, _ := strconv.Atoi(first[j])
				v[j] = bits.Reverse32(uint32(m) << (31 - j))
			default:
				v[j] = v[j-degree] ^ v[j-degree]<<degree
				for k := 1; k < degree; k++ {
					v[j] ^= uint32(polynomial>>(degree-1-k)&1) * v[j-k]
				}
			}
		}
	}
	return all
})

// The even multipliers of the scramble, which Vegdahl (2021) found by search.
var scramblers = [3]uint32{0x3d20adea, 0x05526c56, 0x53a22864}

// Direction returns the value of an ir.Direction.
func Direction(dimension, bit uint64) uint64 { return uint64(directions()[dimension][bit]) }

// Scramble returns the value of an ir.Scramble: an addend in its low half, and an odd factor in its high half.
func Scramble(dimension, seed uint64) uint64 {
	key := PhiloxWords(seed, 0, uint32(dimension), sobolStream)
	return uint64(key[0]) | uint64(key[1]|1)<<32
}

// Sobol returns a coordinate of the lane's point, as a word like those of
// Philox. It has Owen's nested scramble, by Laine and Karras's method: in a sum or
// a product a bit depends only on those below it, which here are the digits before it.
func Sobol(g *ir.Graph, seed, lane, dimension ir.Ref) ir.Ref {
	isSet := func(j int) ir.Ref {
		return g.Op(ir.MulWide, g.Op(ir.And, g.Shift(ir.Shr, lane, j), g.Int(1)), g.Int(math.MaxUint32))
	}
	direction := func(j int) ir.Ref {
		return g.Intern(ir.Node{Op: ir.Direction, Type: ir.I64, A: dimension, Imm: uint64(j)})
	}
	// Each half of a 64-bit lane adds up half of the directions.
	both := func(word func(j int) ir.Ref, j int) ir.Ref {
		return g.Op(ir.Or, word(j), g.Shift(ir.Shl, word(j+1), 32))
	}
	x := g.Int(0)
	for j := 0; j < SobolBits; j += 2 {
		x = g.Op(ir.Xor, x, g.Op(ir.And, both(isSet, j), both(direction, j)))
	}
	x = g.Op(ir.Xor, x, g.Shift(ir.Shr, x, 32))
	mix := func(m uint32) { x = g.Op(ir.Xor, x, g.Op(ir.MulWide, x, g.Int(uint64(m)))) }
	key := g.Intern(ir.Node{Op: ir.Scramble, Type: ir.I64, A: dimension, B: seed})
	mix(scramblers[0])
	x = g.Op(ir.MulWide, g.Op(ir.IAdd, x, key), g.Shift(ir.Shr, key, 32))
	mix(scramblers[1])
	mix(scramblers[2])
	return reverse(g, x)
}

// reverse returns a word with its bits in the opposite order. Each stage swaps the halves of
// groups by moving the lower over the higher, so the word drifts up its lane, and comes back at the end.
func reverse(g *ir.Graph, x ir.Ref) ir.Ref {
	for i, higher := range []uint64{0xaaaaaaaa, 0xcccccccc, 0xf0f0f0f0, 0xff00ff00, 0xffff0000} {
		up, drift := g.Shift(ir.Shl, x, 2<<i), 1<<i-1
		x = g.Op(ir.Xor, up, g.Op(ir.And, g.Op(ir.Xor, up, x), g.Int(higher<<drift)))
	}
	return g.Shift(ir.Shr, x, 31)
}

// SobolWord is Sobol in plain Go.
func SobolWord(seed, lane uint64, dimension int) uint32 {
	var x uint32
	for j, v := range directions()[dimension] {
		x ^= uint32(lane>>j&1) * v
	}
	key := Scramble(uint64(dimension), seed)
	x ^= x * scramblers[0]
	x = (x + uint32(key)) * uint32(key>>32)
	x ^= x * scramblers[1]
	x ^= x * scramblers[2]
	return bits.Reverse32(x)
}
