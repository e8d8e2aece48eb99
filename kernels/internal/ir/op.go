// Package ir defines the kernel program: a graph of operations over lanes,
// and the meaning of each operation, bit for bit.
package ir

import "fmt"

// Op names an operation.
type Op uint8

// The operations. A Program holds those up to Atan2, on F64 and M64 alone.
// Lowering replaces the gathers, and the ones from Keep to Atan2, by the ones after them.
const (
	None Op = iota

	Const     // the bits in Imm
	Parameter // parameter Imm of the batch
	Column    // a column of the current table row; Imm is a Place
	Input     // input Imm of the lane
	State     // state variable Imm, as the phase found it
	Normal    // a standard normal draw; Imm is a Place
	Unit      // a uniform draw in (0, 1); Imm is a Place
	Sobol     // coordinate A of the lane's scrambled Sobol point, in (0, 1); Imm is a Place
	Load      // element A of an array, as the phase found it; Imm is a Place

	ParameterAt // element A of a list of parameters; Imm is its first<<32 | length

	Gather     // element floor(A) of table Imm, or the nearest that there is; element 0 if A is NaN
	GatherList // the same of a list of parameters; Imm is as for ParameterAt
	Length     // the length of table Imm

	// Neighbour is the index of element Imm of four in a row. They begin at floor(A), or as near to
	// that as the table has four. B is the length of every table that is gathered at this index.
	Neighbour

	Add
	Sub
	Mul
	Div
	Sqrt
	Floor
	FMA // A*B + C, rounded once
	Min // A < B ? A : B, so B if either is NaN
	Max // A > B ? A : B, so B if either is NaN
	Less
	LessEq
	Equal
	Both   // mask A and B
	Either // mask A or B
	Not
	Select // A ? B : C

	Keep // A, which must not be fused into its user
	Neg
	Abs
	Copysign
	Exp
	Expm1
	Log
	Sin
	Cos
	Quantile // of the normal distribution, for an A that is a Unit or a Sobol
	Atan2

	FMS  // A*B - C
	FNMA // C - A*B
	And
	Or
	Xor
	IAdd
	ISub
	Shl     // A << Imm
	Shr     // A >> Imm, filling with zeros
	MulWide // the low 32 bits of A times those of B, in 64 bits
	Convert // the signed 32-bit integer A as an F32
	AsFloat // the bits of A as a float
	AsInt   // the bits of A as an integer
	Narrow  // a 64-bit host value in 32 bits: a float is rounded, others are cut
	Copy    // A, read before any store of its segment

	Seed      // the batch's seed
	Run       // how often phase Imm has run before
	Emitted   // how many outputs precede those of phase Imm
	Index     // float A as an element number; Imm is the array's base<<32 | length
	Direction // what bit Imm of a Sobol point's index adds to coordinate A
	Scramble  // the key of coordinate A's scramble under the seed B

	// Fetch is element floor(A) of a table, which A must lie within. Imm is the table<<32 | the
	// element that counts as the first, or in a segment the place of those two in the plan's Views.
	Fetch

	Fixed     // slot Imm, written only at the start
	Slot      // slot Imm
	Element   // element Imm
	ElementAt // the element whose number is A, or in a segment row value Imm
	Pool      // in a segment: value Imm of those that hold for the whole batch
	Row       // in a segment: value Imm of those that hold for the current row

	numOps
)

// Neighbours is how many elements in a row can be gathered together.
const Neighbours = 4

var ops = [numOps]struct {
	name     string
	operands int
}{
	None: {"none", 0}, Const: {"const", 0}, Parameter: {"parameter", 0}, Column: {"column", 0},
	Input: {"input", 0}, State: {"state", 0}, Normal: {"normal", 0}, Unit: {"unit", 0}, Load: {"load", 1},
	Sobol: {"sobol", 1}, Direction: {"direction", 1}, Scramble: {"scramble", 2}, ParameterAt: {"parameterat", 1},
	Gather: {"gather", 1}, GatherList: {"gatherlist", 1}, Length: {"length", 0}, Neighbour: {"neighbour", 2}, Fetch: {"fetch", 1},
	Add: {"add", 2}, Sub: {"sub", 2}, Mul: {"mul", 2}, Div: {"div", 2}, Sqrt: {"sqrt", 1},
	Floor: {"floor", 1}, FMA: {"fma", 3}, Min: {"min", 2}, Max: {"max", 2},
	Less: {"less", 2}, LessEq: {"lesseq", 2}, Equal: {"equal", 2},
	Both: {"both", 2}, Either: {"either", 2}, Not: {"not", 1}, Select: {"select", 3},
	Keep: {"keep", 1}, Neg: {"neg", 1}, Abs: {"abs", 1}, Copysign: {"copysign", 2},
	Exp: {"exp", 1}, Expm1: {"expm1", 1}, Log: {"log", 1}, Sin: {"sin", 1}, Cos: {"cos", 1}, Atan2: {"atan2", 2},
	Quantile: {"quantile", 1},
	FMS:      {"fms", 3}, FNMA: {"fnma", 3}, And: {"and", 2}, Or: {"or", 2}, Xor: {"xor", 2},
	IAdd: {"iadd", 2}, ISub: {"isub", 2}, Shl: {"shl", 1}, Shr: {"shr", 1}, MulWide: {"mulwide", 2},
	Convert: {"convert", 1}, AsFloat: {"asfloat", 1}, AsInt: {"asint", 1}, Narrow: {"narrow", 1}, Copy: {"copy", 1},
	Seed: {"seed", 0}, Run: {"run", 0}, Emitted: {"emitted", 0}, Index: {"index", 1},
	Fixed: {"fixed", 0}, Slot: {"slot", 0}, Element: {"element", 0}, ElementAt: {"elementat", 1},
	Pool: {"pool", 0}, Row: {"row", 0},
}

func (op Op) String() string {
	if op >= numOps {
		return fmt.Sprintf("op%d", uint8(op))
	}
	return ops[op].name
}

// Operands returns how many operands op takes.
func (op Op) Operands() int { return ops[op].operands }

// Commutes reports whether the first two operands may trade places.
func (op Op) Commutes() bool {
	switch op {
	case Add, Mul, FMA, FMS, FNMA, Equal, Both, Either, And, Or, Xor, IAdd, MulWide:
		return true
	}
	return false
}

// Type is a kind of value and its width. A mask is all ones or all zeros.
type Type uint8

// The types. The lowest bit marks the 32-bit ones.
const (
	F64 Type = iota
	F32
	I64
	I32
	M64
	M32
)

// IsNarrow reports whether t has 32 bits.
func (t Type) IsNarrow() bool { return t&1 != 0 }

// Wide returns the 64-bit type of t's kind.
func (t Type) Wide() Type { return t &^ 1 }

// Like returns the type of t's kind and u's width.
func (t Type) Like(u Type) Type { return t&^1 | u&1 }

// Bytes returns the size of a value.
func (t Type) Bytes() int { return 8 >> (t & 1) }

// Ref is a node's position in its graph. Zero is no node.
type Ref int32

// Node is one operation. Its operands precede it.
type Node struct {
	Op      Op
	Type    Type
	A, B, C Ref
	Imm     uint64
}

// Args returns the operands that are present.
func (n Node) Args() []Ref {
	args := [3]Ref{n.A, n.B, n.C}
	count := 0
	for count < len(args) && args[count] != 0 {
		count++
	}
	return args[:count]
}

// Place packs a phase and an index within it into an immediate.
func Place(phase PhaseID, index int) uint64 { return uint64(phase)<<32 | uint64(uint32(index)) }

// Place unpacks the node's immediate.
func (n Node) Place() (phase PhaseID, index int) { return PhaseID(n.Imm >> 32), int(uint32(n.Imm)) }
