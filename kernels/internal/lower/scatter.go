package lower

import (
	"math"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// MaxSums is the most sums of a batch.
const MaxSums = 1 << 24

// Scatter adds the whole number in slot Value to one of the sums of a table, when its routine ends. The
// low 32 bits of slot Index, plus Offset, say to which. In double precision the slots hold integers, and in single precision floats.
type Scatter struct{ Sum, Index, Offset, Value int }

// scatters returns the writes to the slots of a phase's scatters, and notes those for endWithScatters. Neighbours share the slot of their index.
func (l *lowering) scatters(phase *ir.Phase, made []ir.Ref) (d draft) {
	float, slots := l.plan.Float, map[ir.Ref]int{}
	pass := func(value ir.Ref) int {
		if _, ok := slots[value]; !ok {
			if len(d) == len(l.scatterSlots) {
				l.scatterSlots = append(l.scatterSlots, l.newSlot(ir.Slot, l.Type(value)))
			}
			to := l.scatterSlots[len(d)]
			slots[value], d = int(l.Nodes[to].Imm), append(d, write{to, value})
		}
		return slots[value]
	}
	l.lastScatters = nil
	for _, s := range phase.Scatters {
		index, offset := l.tableIndex(l.plan.Program.Summed[s.Sum], s.Index, made)
		index, value := l.Fit(l.Op(ir.Floor, index), float), l.Fit(made[s.Value], float)
		if float.IsNarrow() {
			value = l.Op(ir.Floor, l.Op(ir.Add, value, l.Float(0.5)))
		} else {
			const rounder = 0x1.8p52 // its addition leaves the nearest integer in the lowest bits
			index = l.Op(ir.AsInt, l.Op(ir.Add, index, l.Float(rounder)))
			value = l.Op(ir.ISub, l.Op(ir.AsInt, l.Op(ir.Add, value, l.Float(rounder))), l.Int(math.Float64bits(rounder)))
		}
		l.lastScatters = append(l.lastScatters, Scatter{s.Sum, pass(index), offset, pass(value)})
	}
	return d
}

// endWithScatters gives the last routine so far those of the last body.
func (l *lowering) endWithScatters() {
	last := &l.plan.Routines[len(l.plan.Routines)-1]
	last.Scatters = l.lastScatters
	last.Cost += scatterCost * len(last.Scatters)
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
