package kernels

import (
	"embed"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/kernels/internal/ir"
	"github.com/pathwise/pathwise/kernels/internal/wire"
)

//go:embed marshal_test.go
var travellerSource embed.FS

func init() { Register[traveller](travellerSource) }

// traveller has something of every kind that a program can hold.
type traveller struct {
	own     float64 `kernel:"lane"`
	weights []float64
	memory  []float64 `kernel:"array"`
	grid    []float64 `kernel:"table"`
	x       float64
	seen    bool
}

func (k *traveller) Start(lane *Lane) { k.x, k.memory[1] = lane.Sobol(3)+lane.Normal(), k.own }

func (k *traveller) Step(lane *Lane, i int, dt float64) {
	k.x += k.weights[i]*math.Sqrt(dt)*lane.Normal() + k.memory[i]
	k.x += Gather(k.grid, 3*k.x) + Gather(k.weights, k.x) + Gather(k.grid, float64(len(k.grid))*dt)
	k.memory[i] = math.Exp(-lane.Uniform())
}

func (k *traveller) Observe(lane *Lane, level float64) {
	k.seen = k.seen || !(k.x < level)
	lane.Output(math.Atan2(k.x, level))
}

func (k *traveller) Finish(lane *Lane) {
	if k.seen {
		k.x = -min(k.x, k.own)
	}
	lane.Output(k.x)
}

func travelling(t testing.TB, precision Precision) *Batch {
	b, err := NewBatch(&traveller{weights: []float64{0.5, 2}, memory: make([]float64, 2), grid: []float64{0.1, -0.2, 0.3, 0.7, -1.1}})
	if err != nil {
		t.Fatal(err)
	}
	b.Precision, b.Seed, b.First, b.Lanes, b.Inputs = precision, math.MaxUint64, 1<<40, 3, []float64{0.25, -1, 7}
	b.Table.Step(0, 0.1)
	b.Table.Observe(0.3)
	b.Table.Step(1, 0.2)
	return b
}

func marshalled(t testing.TB, b *Batch) []byte {
	data, err := b.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// outputBits runs a batch on every back end here, and returns the bits on which they agree, or nil if it is refused.
func outputBits(t *testing.T, b *Batch) (bits []uint64) {
	for _, backend := range slices.Backward(Backends()) {
		job, err := b.Job(backend)
		if err != nil || job.Run(t.Context(), 0, 0, nil) != nil {
			continue
		}
		outputs := make([]float64, int(b.Lanes)*b.Outputs())
		if err := job.Run(t.Context(), 0, b.Lanes, outputs); err != nil {
			t.Fatal(err)
		}
		got := []uint64{}
		for _, x := range outputs {
			got = append(got, math.Float64bits(x))
		}
		if bits != nil && !slices.Equal(got, bits) {
			t.Fatalf("%s gives %x, the interpreter %x, for %+v", backend, got, bits, b.program.Program)
		}
		bits = got
	}
	return bits
}

func TestABatchTravelsWhole(t *testing.T) {
	for _, precision := range []Precision{Double, Single} {
		sent, received := travelling(t, precision), new(Batch)
		data := marshalled(t, sent)
		if err := received.UnmarshalBinary(data); err != nil {
			t.Fatal(err)
		}
		if got, want := outputBits(t, received), outputBits(t, sent); len(want) != 6 || !slices.Equal(got, want) {
			t.Errorf("the outputs are %x, want %x", got, want)
		}
		for end := range data {
			if received.UnmarshalBinary(data[:end]) == nil {
				t.Fatalf("the first %d of %d bytes were accepted", end, len(data))
			}
		}
		data[len(wireMagic)]++
		if err := received.UnmarshalBinary(data); err == nil || !strings.Contains(err.Error(), "version is 5") {
			t.Errorf("a later version gives the error %v", err)
		}
	}
}

// altered returns the bytes of the traveller with its program changed.
func altered(t *testing.T, precision Precision, change func(*ir.Program)) []byte {
	b := travelling(t, precision)
	p, err := wire.Decode(b.program.encoded())
	if err != nil {
		t.Fatal(err)
	}
	change(p)
	b.program = &program{Program: b.program.Program, encoded: func() []byte { return wire.Encode(p) }}
	return marshalled(t, b)
}

func TestBadProgramsAreRefused(t *testing.T) {
	find := func(p *ir.Program, op ir.Op) ir.Ref {
		return ir.Ref(slices.IndexFunc(p.Nodes, func(n ir.Node) bool { return n.Op == op }))
	}
	node := func(p *ir.Program, op ir.Op) *ir.Node { return &p.Nodes[find(p, op)] }
	for want, change := range map[string]func(*ir.Program){
		"no program has this operation": func(p *ir.Program) { node(p, ir.Mul).Op = ir.ElementAt },
		"parameterat: its immediate":    func(p *ir.Program) { node(p, ir.ParameterAt).Imm += 100 },
		"gather: its immediate":         func(p *ir.Program) { node(p, ir.Gather).Imm = 1 },
		"length: its immediate":         func(p *ir.Program) { node(p, ir.Length).Imm = 1 },
		"gatherlist: its immediate":     func(p *ir.Program) { node(p, ir.GatherList).Imm += 100 },
		"its immediate 0x0 is":          func(p *ir.Program) { node(p, ir.GatherList).Imm = 0 },
		"fetch: no program has":         func(p *ir.Program) { node(p, ir.Gather).Op = ir.Fetch },
		"the data ends too soon":        func(p *ir.Program) { p.Tables++ },
		"input: its immediate":          func(p *ir.Program) { node(p, ir.Input).Imm = 1 },
		"sobol: its immediate":          func(p *ir.Program) { node(p, ir.Sobol).Imm = 1 },
		"sqrt: operand 1":               func(p *ir.Program) { node(p, ir.Sqrt).A = find(p, ir.Sqrt) },
		"exp: its type":                 func(p *ir.Program) { node(p, ir.Exp).Type = ir.F32 },
		"its index differs by lane":     func(p *ir.Program) { node(p, ir.Load).A = find(p, ir.Input) },
		"cannot store":                  func(p *ir.Program) { p.Phases[ir.Step].Stores[0].Array = 1 },
		"leaves a state variable unset": func(p *ir.Program) { p.Phases[ir.Start].Sets = nil },
		"a column that it does not":     func(p *ir.Program) { p.Phases[ir.Finish].Outputs[0] = find(p, ir.Column) },
		"expands to over":               func(p *ir.Program) { p.Phases[ir.Step].Normals = 100_000 },
		"must be at most 262144":        func(p *ir.Program) { p.Arrays[0] = 1 << 40 },
	} {
		if err := new(Batch).UnmarshalBinary(altered(t, Double, change)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

// runsIfAccepted reports whether data is a batch. If it is and is small, all back ends must agree on it.
func runsIfAccepted(t *testing.T, data []byte) bool {
	var b Batch
	if b.UnmarshalBinary(data) != nil {
		return false
	}
	if b.Lanes <= 64 && b.program.Inputs < 1000 && b.Outputs() < 1000 {
		outputBits(t, &b)
		if job, err := b.job(fastestBackend()); err == nil && b.sumCount() > 0 {
			_ = job.Reduce(t.Context(), 0, b.Lanes, func(Moments) {}) // only a reduction scatters; it may be refused, but must not panic
		}
	}
	return true
}

func TestAlteredProgramsAreRefusedOrRun(t *testing.T) {
	random, accepted := rand.New(rand.NewPCG(8, 8)), 0
	const tries = 600
	for i := range tries {
		if runsIfAccepted(t, altered(t, Precision(i%2), func(p *ir.Program) {
			at := 1 + random.IntN(len(p.Nodes)-1)
			switch n, earlier := &p.Nodes[at], ir.Ref(random.IntN(at+1)); random.IntN(4) {
			case 0:
				n.Op = ir.Op(random.IntN(int(ir.Atan2) + 2))
			case 1:
				n.A = earlier
			case 2:
				n.Imm = ir.Place(ir.PhaseID(random.IntN(5)), random.IntN(3))
			case 3:
				phase := &p.Phases[random.IntN(len(p.Phases))]
				phase.Outputs = append(phase.Outputs, earlier)
			}
		})) {
			accepted++
		}
	}
	if accepted < tries/10 || accepted > tries*2/3 {
		t.Errorf("%d of %d were accepted, which tests too little of one side", accepted, tries)
	}
}

func TestAlteredAdjointsAreRefusedOrRun(t *testing.T) {
	random, accepted := rand.New(rand.NewPCG(9, 9)), 0
	sent, received := withCheckpoints(func() *Batch { return driftingAdjoint(t, 9, Double) }), new(Batch)
	if err := received.UnmarshalBinary(marshalled(t, sent)); err != nil || !slices.Equal(reduced(t, received).Sums, reduced(t, sent).Sums) {
		t.Fatalf("the sums differ after the trip, or there is the error %v", err)
	}
	const tries = 80
	for i := range tries {
		p, err := wire.Decode(sent.program.encoded())
		if err != nil {
			t.Fatal(err)
		}
		b, node := *sent, func() ir.Ref { return ir.Ref(random.IntN(len(p.Nodes) + 1)) }
		switch phase := &p.Phases[random.IntN(len(p.Phases))]; i % 4 {
		case 0:
			phase.Scatters = append(phase.Scatters, ir.Scatter{Sum: random.IntN(3), Index: node(), Value: node()})
		case 1:
			p.Phases[ir.ReverseStep].Scatters[0].Index = node()
		case 2:
			p.Summed[random.IntN(2)] = random.IntN(p.Tables + 1)
		case 3:
			b.Table.columns = slices.Clone(b.Table.columns)
			b.Table.columns[random.IntN(len(b.Table.columns))] = []float64{-1, 1, 1e9, math.NaN()}[random.IntN(4)]
		}
		b.Precision, b.program = Precision(i/4%2), &program{Program: b.program.Program, encoded: func() []byte { return wire.Encode(p) }}
		var altered Batch
		if altered.UnmarshalBinary(marshalled(t, &b)) != nil {
			continue
		}
		if job, err := altered.job(fastestBackend()); err == nil && job.Reduce(t.Context(), 0, b.Lanes, func(Moments) {}) == nil {
			accepted++
		}
	}
	if accepted < tries/10 || accepted > tries*2/3 {
		t.Errorf("%d of %d ran, which tests too little of one side", accepted, tries)
	}
}

func FuzzUnmarshalBinary(f *testing.F) {
	f.Add(marshalled(f, travelling(f, Double)))
	f.Add(marshalled(f, travelling(f, Single)))
	_, joined := joinedTravellers(f)
	f.Add(marshalled(f, joined.Slice(1, 8)))
	f.Add(marshalled(f, joinedLookups(f, []float64{1, 2, 3})))
	f.Add(marshalled(f, driftingAdjoint(f, 5, Single)))
	f.Add(marshalled(f, withCheckpoints(func() *Batch { return driftingAdjoint(f, 9, Double) })))
	f.Fuzz(func(t *testing.T, data []byte) { runsIfAccepted(t, data) })
}
