package kernels

import (
	"context"
	"fmt"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/block"
	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// checkKnownAnswer compares a back end with the portable one on a short random
// walk, whose functions between them use every kind of instruction.
func checkKnownAnswer(b *backend, precision Precision) error {
	g := ir.NewGraph()
	x := g.Leaf(ir.State, ir.F64, 0)
	z, u := g.Leaf(ir.Normal, ir.F64, ir.Place(ir.Start, 0)), g.Leaf(ir.Normal, ir.F64, ir.Place(ir.Start, 1))
	start := g.Op(ir.Atan2, z, u)
	next := g.Op(ir.FMA, x, g.Leaf(ir.Column, ir.F64, ir.Place(ir.Step, 0)), u)
	result := g.Op(ir.Sub, g.Op(ir.Exp, x), g.Op(ir.Floor, x))
	result = g.Op(ir.Add, result, g.Intern(ir.Node{Op: ir.GatherList, A: x, Imm: 3}))
	p := &ir.Program{Parameters: 3, States: []ir.Type{ir.F64}}
	p.Phases[ir.Start] = ir.Phase{Normals: 2, Sets: []ir.Set{{Value: start}}}
	p.Phases[ir.Step] = ir.Phase{Columns: 1, Sets: []ir.Set{{Value: next}}}
	p.Phases[ir.Finish].Outputs, p.Nodes = []ir.Ref{result}, g.Nodes

	batch := batchOf(newProgram(p), []float64{3, 5, 7}, nil)
	batch.Seed, batch.Lanes, batch.Precision = 1, block.MinLanes, precision
	batch.Table.Step(0.5)
	batch.Table.Step(0.25)
	var outputs [2][block.MinLanes]float64
	for i, candidate := range []*backend{b, portable} {
		job, err := batch.uncheckedJob(candidate)
		if err != nil {
			return err
		}
		if err := job.Run(context.Background(), 0, batch.Lanes, outputs[i][:]); err != nil {
			return err
		}
	}
	if !slices.Equal(outputs[0][:], outputs[1][:]) {
		return fmt.Errorf("generated code gave a wrong answer in %v precision", batch.Precision)
	}
	return nil
}
