package conformance

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pathwise/pathwise/kernels"
)

// awkward are the inputs on which back ends are most likely to differ.
var awkward = []float64{
	0, math.Copysign(0, -1), 1, -1, math.Inf(1), math.Inf(-1), math.NaN(), 5e-324, -1e-310, 1e-40,
	math.MaxFloat64, -3e38, 1e-160, 709.9, -745, 88.5, -100, 1e15, 0.5, -2.5,
}

// randomProgram is a machine and a batch for it.
type randomProgram struct {
	machine machine
	batch   *kernels.Batch
}

// newRandomProgram draws a program, its table and its inputs. A smooth one has
// only instructions and inputs that keep rounding errors small.
func newRandomProgram(seed uint64, smooth bool) (*randomProgram, error) {
	random := rand.New(rand.NewPCG(seed, 0))
	ops := numOps
	if smooth {
		ops = firstRough
	}
	// Few registers make long chains and repeated operands; many make spills.
	registers := []int{4, 9, numRegisters}[random.IntN(3)]
	list := func(longest int) []instruction {
		code := make([]instruction, random.IntN(longest))
		for i := range code {
			r := func() int { return random.IntN(registers) }
			code[i] = instruction{random.IntN(ops), r(), r(), r(), r()}
		}
		return code
	}
	p := &randomProgram{machine: machine{start: list(12), step: list(50), observe: list(15), finish: list(15)}}
	// A long step is cut into several loops, which its turns share.
	if seed%10 == 7 {
		p.machine.step = append(p.machine.step, list(600)...)
	}
	for i := range p.machine.r {
		p.machine.r[i] = 2*random.Float64() - 1
	}
	if !smooth {
		p.machine.addGathers(seed, registers)
	}
	batch, err := kernels.NewBatch(p.kernel(nil))
	if err != nil {
		return nil, err
	}
	for range random.IntN(12) {
		if x, index := random.Float64(), float64(random.IntN(memoryLength)); random.IntN(3) > 0 {
			batch.Table.Step(x, index)
		} else {
			batch.Table.Observe(index, x)
		}
	}
	// The lanes' indices cross from 32 bits to 33.
	batch.Seed, batch.First, batch.Lanes = random.Uint64(), 1<<32-100, 1+random.Int64N(400)
	for range batch.Lanes * numInputs {
		x := 2*random.Float64() - 1
		if !smooth && random.IntN(8) == 0 {
			x = awkward[random.IntN(len(awkward))]
		}
		batch.Inputs = append(batch.Inputs, x)
	}
	p.batch = batch
	return p, nil
}

// addGathers puts gathers among the instructions, with random numbers of their own.
func (m *machine) addGathers(seed uint64, registers int) {
	random := rand.New(rand.NewPCG(seed, 1))
	for range 2 + random.IntN(12) {
		m.list = append(m.list, 2*random.Float64()-1)
	}
	m.table = m.list
	for _, code := range []*[]instruction{&m.start, &m.step, &m.observe, &m.finish} {
		for range random.IntN(2 + len(*code)/8) {
			in := instruction{op: opGather + random.IntN(2), to: random.IntN(registers), a: random.IntN(registers)}
			*code = slices.Insert(*code, random.IntN(len(*code)+1), in)
		}
	}
}

// kernel returns a fresh machine with a lane's inputs.
func (p *randomProgram) kernel(inputs []float64) *machine {
	m := p.machine
	m.memory = make([]float64, memoryLength)
	copy(m.inputs[:], inputs)
	return &m
}
