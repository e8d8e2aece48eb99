package vector

import (
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// A rough model of a core, in cycles. It need only rank orders, which it does alike for most.
const issueWidth = 4

// timing returns when an operation's result is ready, and for how long it keeps the divider busy.
func timing(in *Instruction) (latency, busy int32) {
	narrow := int32(in.Type & 1)
	switch in.Op {
	case Indices, ir.Fetch:
		return 20, 0
	case Fours:
		return 12, 0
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
	before    [4]int32 // what it depends on, counted from 1
	followers int32    // the first of those that depend on it, as 4*(task+1) + the place in that task's before
	next      [4]int32 // likewise, the next follower of each in before
	waitsFor  int32    // how many are not placed
	ready     int32    // the cycle
	tail      int32    // the longest chain from it to the loop's end

	latency, busy int32
}

// findTasks returns what each instruction before the stores depends on.
func (l *Loop) findTasks() []task {
	count := slices.IndexFunc(l.Code, func(in Instruction) bool { return in.Op == Store || in.Op == Pack })
	l.tasks, l.counts = cleared(l.tasks, count), cleared(l.counts, len(l.Homes))
	tasks, maker := l.tasks, l.counts
	var lastOrdered [MostWays]int32 // like maker, these count from 1
	for i := range int32(count) {
		in, t := &l.Code[i], &tasks[i]
		t.latency, t.busy = timing(in)
		t.before = [4]int32{maker[in.Args[0]], maker[in.Args[1]], maker[in.Args[2]]}
		if maker[in.Dst] = i + 1; in.Op >= FirstOrdered {
			t.before[3], lastOrdered[in.Target.Way] = lastOrdered[in.Target.Way], i+1
		}
		for k, j := range t.before {
			if j > 0 {
				t.next[k], tasks[j-1].followers = tasks[j-1].followers, 4*(i+1)+int32(k)
				t.waitsFor++
			}
		}
	}
	for i := count - 1; i >= 0; i-- {
		t := &tasks[i]
		t.tail += t.latency
		for _, j := range t.before {
			if j > 0 {
				tasks[j-1].tail = max(tasks[j-1].tail, t.tail)
			}
		}
	}
	return tasks
}

// schedule returns the order in which a core could issue the instructions before the stores, the longest chains
// first. A core looks only so far ahead, and stalls if all that it sees waits for a root or a
// quotient. While so many values are live, instructions keep their old order, which needs few.
func (l *Loop) schedule(mostLive int) []int {
	tasks := l.findTasks()
	uses, order := l.uses(), make([]int, 0, len(tasks))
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
	var slot, divider int32
	live := 0
	for len(free) > 0 {
		best, bestCycle := -1, int32(0)
		for k, i := range free {
			cycle := max(tasks[i].ready, slot/issueWidth)
			if tasks[i].busy > 0 {
				cycle = max(cycle, divider)
			}
			better := best < 0 || cycle < bestCycle || cycle == bestCycle && tasks[i].tail > tasks[free[best]].tail
			if better && (k == 0 || live < mostLive || frees(&l.Code[i])) {
				best, bestCycle = k, cycle
			}
		}
		i := free[best]
		in := &l.Code[i]
		latency, busy := tasks[i].latency, tasks[i].busy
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
		for link := tasks[i].followers; link != 0; link = tasks[link/4-1].next[link%4] {
			j := int(link/4 - 1)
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
	old := l.TakeCode()
	for _, from := range order {
		l.Code = append(l.Code, old[from])
	}
	l.Code = append(l.Code, old[len(order):]...)
}
