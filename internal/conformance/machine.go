package conformance

import (
	"embed"
	"math"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed machine.go crowd.go gather.go
var source embed.FS

func init() { kernels.Register[machine](source) }

const (
	numInputs    = 3
	numRegisters = 24 // more than AVX2 has, to force spills
	memoryLength = 5
)

// machine is a kernel that interprets lists of instructions. Ints are compiled
// in, so the compiler makes of each list a program of its own.
type machine struct {
	start, step, observe, finish []instruction

	inputs [numInputs]float64 `kernel:"lane"`
	memory []float64          `kernel:"array"`
	r      [numRegisters]float64
	flag   bool

	table []float64 `kernel:"table"`
	list  []float64
}

type instruction struct{ op, to, a, b, c int }

// The instructions before firstRough are smooth and keep values of order one,
// so that rounding errors stay small.
const (
	opAverage = iota
	opDifference
	opSin
	opCos
	opNormal
	opUniform
	opInput
	opRow
	opMove
	opSwap
	opMin
	opMax
	opLoad
	opStore
	opLoadFixed
	opStoreFixed
	opOutput

	opAdd
	opSub
	opMul
	opDiv
	opMulAdd
	opMulSub
	opSubMul
	opSqrt
	opFloor
	opNeg
	opCopysign
	opExp
	opExpm1
	opLog
	opAtan2
	opChoose
	opClamp
	opFlag
	opUseFlag
	opStoreIf
	numOps

	firstRough = opAdd

	// These are drawn apart from the others: see addGathers.
	opGather     = numOps
	opGatherList = numOps + 1
	opSelects    = numOps + 2 // what either must give, if the table and the list are equal
)

// Start runs the first list.
func (m *machine) Start(lane *kernels.Lane) {
	m.r[0], m.r[1], m.r[2] = m.inputs[0], m.inputs[1], m.inputs[2]
	m.run(lane, m.start, 0.25, 1)
}

// Step runs the second list.
func (m *machine) Step(lane *kernels.Lane, x float64, index int) { m.run(lane, m.step, x, index) }

// Observe runs the third list.
func (m *machine) Observe(lane *kernels.Lane, index int, x float64) { m.run(lane, m.observe, x, index) }

// Finish runs the last list and gives all that the machine holds.
func (m *machine) Finish(lane *kernels.Lane) {
	m.run(lane, m.finish, -0.5, 3)
	for _, x := range m.r {
		lane.Output(x)
	}
	for i := range len(m.memory) {
		lane.Output(m.memory[i])
	}
}

func (m *machine) run(lane *kernels.Lane, code []instruction, row float64, index int) {
	for _, in := range code {
		a := m.r[in.a]
		switch in.op {
		case opNormal:
			m.r[in.to] = lane.Normal()
		case opUniform:
			m.r[in.to] = lane.Uniform()
		case opInput:
			m.r[in.to] = m.inputs[in.a%numInputs]
		case opRow:
			m.r[in.to] = row
		case opSwap:
			m.r[in.a], m.r[in.b] = m.r[in.b], a
		case opLoad:
			m.r[in.to] = m.memory[index]
		case opStore:
			m.memory[index] = a
		case opLoadFixed:
			m.r[in.to] = m.memory[in.b%memoryLength]
		case opStoreFixed:
			m.memory[in.b%memoryLength] = a
		case opOutput:
			lane.Output(a)
		case opFlag:
			m.flag = a <= m.r[in.b] != m.flag || a == m.r[in.c]
		case opStoreIf:
			if m.flag && a > 0 {
				m.memory[index] = m.r[in.b]
			}
		default:
			m.r[in.to] = m.compute(in.op, a, m.r[in.b], m.r[in.c])
		}
	}
}

func (m *machine) compute(op int, a, b, c float64) float64 {
	switch op {
	case opAverage:
		return 0.4*a + b/2
	case opDifference:
		return (a - b) / 3
	case opSin:
		return math.Sin(a)
	case opCos:
		return math.Cos(a)
	case opMin:
		return min(a, b)
	case opMax:
		return max(a, b)
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	case opDiv:
		return a / b
	case opMulAdd:
		return a*b + c
	case opMulSub:
		return a*b - c
	case opSubMul:
		return c - a*b
	case opSqrt:
		return math.Sqrt(math.Abs(a))
	case opFloor:
		return math.Floor(3 * a)
	case opNeg:
		return -a
	case opCopysign:
		return math.Copysign(a, b)
	case opExp:
		return math.Exp(a)
	case opExpm1:
		return math.Expm1(a)
	case opLog:
		return math.Log(a + 2)
	case opAtan2:
		return math.Atan2(a, b)
	case opChoose:
		if a < b {
			return c
		}
	case opClamp:
		if !(math.Abs(a) <= 4) {
			return 0
		}
	case opUseFlag:
		if m.flag {
			return b
		}
	case opGather:
		return kernels.Gather(m.table, 7*a)
	case opGatherList:
		return kernels.Gather(m.list, 7*a)
	case opSelects:
		picked := m.list[0]
		for i, x := range m.list {
			if 7*a >= float64(i) {
				picked = x
			}
		}
		return picked
	}
	return a
}

// noise is a kernel without inputs, which can have any number of lanes.
type noise struct{ weights []float64 }

// Finish gives a polynomial in one uniform.
func (n *noise) Finish(lane *kernels.Lane) {
	u, sum := lane.Uniform(), 0.0
	for _, w := range n.weights {
		sum = (sum + w) * u
	}
	lane.Output(sum)
}
