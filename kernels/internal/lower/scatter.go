package lower

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// MaxSums is the most sums of a batch.
const MaxSums = 1 << 24

// Scatter adds the whole number in slot Value to one of the sums of a table, when its routine ends. The
// low 32 bits of slot Index say to which. In double precision the slots hold integers, and in single precision floats.
type Scatter struct{ Sum, Index, Value int }

// scatters returns the writes to the slots of a phase's scatters.
func (l *lowering) scatters(phase *ir.Phase, made []ir.Ref) (d draft) {
	float := l.plan.Float
	for i, s := range phase.Scatters {
		length := l.Leaf(ir.Length, ir.F64, uint64(l.plan.Program.Summed[s.Sum]))
		index, value := l.Fit(l.Op(ir.Floor, l.clamp(made[s.Index], length)), float), l.Fit(made[s.Value], float)
		if float.IsNarrow() {
			value = l.Op(ir.Floor, l.Op(ir.Add, value, l.Float(0.5)))
		} else {
			const rounder = 0x1.8p52 // its addition leaves the nearest integer in the lowest bits
			index = l.Op(ir.AsInt, l.Op(ir.Add, index, l.Float(rounder)))
			value = l.Op(ir.ISub, l.Op(ir.AsInt, l.Op(ir.Add, value, l.Float(rounder))), l.Int(math.Float64bits(rounder)))
		}
		if 2*i == len(l.scatterSlots) {
			l.scatterSlots = append(l.scatterSlots, l.newSlot(ir.Slot, l.Type(index)), l.newSlot(ir.Slot, l.Type(value)))
		}
		d = append(d, write{l.scatterSlots[2*i], index}, write{l.scatterSlots[2*i+1], value})
	}
	return d
}

// endWithScatters gives the last routine so far those of a phase.
func (l *lowering) endWithScatters(id ir.PhaseID) {
	last := &l.plan.Routines[len(l.plan.Routines)-1]
	for i, s := range l.plan.Program.Phases[id].Scatters {
		last.Scatters = append(last.Scatters, Scatter{s.Sum, int(l.Nodes[l.scatterSlots[2*i]].Imm), int(l.Nodes[l.scatterSlots[2*i+1]].Imm)})
		last.Cost += scatterCost
	}
}

// scatterCost is about how many vector operations take as long as a scatter.
const scatterCost = 32

// CutSums returns the part of a batch's sums that belongs to each of the program's Summed.
func CutSums(all []int64, p *ir.Program, tables []*Table) (cut [][]int64) {
	for _, table := range p.Summed {
		length := len(tables[table].Values)
		cut, all = append(cut, all[:length]), all[length:]
	}
	return cut
}
