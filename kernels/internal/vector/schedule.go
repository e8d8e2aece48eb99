package vector

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// A rough model of a core, in cycles. It need only rank orders, which it does alike for most.
const issueWidth = 4

// timing returns when an operation's result is ready, and for how long it keeps the divider busy.
func timing(in *Instruction) (latency, busy int) {
	narrow := int(in.Type & 1)
	switch in.Op {
	case Indices, ir.Fetch:
		return 20, 0
	case ir.Sqrt:
		return 21 - 6*narrow, 9 - 4*narrow
	case ir.Div:
		return 13 - 3*narrow, 5 - 2*narrow
	case ir.FMA, ir.FMS, ir.FNMA, ir.Convert, ir.Floor:
		return 4, 0
	case ir.Mul, ir.MulWide, ir.Less, ir.LessEq, ir.Equal:
		return 3, 0
	}
	return 2, 0
}

// task is an instruction that is yet to be placed.
type task struct {
	followers []int
	waitsFor  int // how many are not placed
	ready     int // the cycle
	tail      int // the longest chain from it to the loop's end
}

// tasks returns what each instruction before the stores depends on.
func (l *Loop) tasks() []task {
	count := slices.IndexFunc(l.Code, func(in Instruction) bool { return in.Op == Store || in.Op == Pack })
	tasks, maker := make([]task, count), make([]int, len(l.Homes))
	var lastOrdered [MostWays]int // like maker, these count from 1
	for i, in := range l.Code[:count] {
		before := [4]int{maker[in.Args[0]], maker[in.Args[1]], maker[in.Args[2]]}
		if maker[in.Dst] = i + 1; in.Op >= FirstOrdered {
			before[3], lastOrdered[in.Target.Way] = lastOrdered[in.Target.Way], i+1
		}
		for _, j := range before {
			if j > 0 {
				tasks[j-1].followers = append(tasks[j-1].followers, i)
				tasks[i].waitsFor++
			}
		}
	}
	for i := count - 1; i >= 0; i-- {
		for _, j := range tasks[i].followers {
			tasks[i].tail = max(tasks[i].tail, tasks[j].tail)
		}
		latency, _ := timing(&l.Code[i])
		tasks[i].tail += latency
	}
	return tasks
}

// schedule returns the order in which a core could issue the instructions before the stores, the longest chains
// first. A core looks only so far ahead, and stalls if all that it sees waits for a root or a
// quotient. While so many values are live, instructions keep their old order, which needs few.
func (l *Loop) schedule(mostLive int) (order []int) {
	tasks, uses := l.tasks(), l.uses()
	var free []int // in their old order
	for i, t := range tasks {
		if t.waitsFor == 0 {
			free = append(free, i)
		}
	}
	// frees reports whether an instruction is the last to read a value that was computed.
	frees := func(in *Instruction) bool {
		return slices.ContainsFunc(in.Args[:], func(v Value) bool { return v != 0 && uses[v] == 1 && l.Homes[v].Node.Op == ir.None })
	}
	var slot, divider, live int
	for len(free) > 0 {
		best, bestCycle := -1, 0
		for k, i := range free {
			cycle := max(tasks[i].ready, slot/issueWidth)
			if _, busy := timing(&l.Code[i]); busy > 0 {
				cycle = max(cycle, divider)
			}
			if allowed := k == 0 || live < mostLive || frees(&l.Code[i]); allowed &&
				(best < 0 || cycle < bestCycle || cycle == bestCycle && tasks[i].tail > tasks[free[best]].tail) {
				best, bestCycle = k, cycle
			}
		}
		i := free[best]
		in := &l.Code[i]
		latency, busy := timing(in)
		if slot = max(slot, bestCycle*issueWidth) + 1; busy > 0 {
			divider = bestCycle + busy
		}
		live++
		for _, v := range in.Args {
			if uses[v]--; v != 0 && uses[v] == 0 && l.Homes[v].Node.Op == ir.None {
				live--
			}
		}
		order, free = append(order, i), slices.Delete(free, best, best+1)
		for _, j := range tasks[i].followers {
			t := &tasks[j]
			if t.ready, t.waitsFor = max(t.ready, bestCycle+latency), t.waitsFor-1; t.waitsFor == 0 {
				at, _ := slices.BinarySearch(free, j)
				free = slices.Insert(free, at, j)
			}
		}
	}
	return order
}

// reorder puts the first instructions in an order.
func (l *Loop) reorder(order []int) {
	old := slices.Clone(l.Code[:len(order)])
	for i, from := range order {
		l.Code[i] = old[from]
	}
}
