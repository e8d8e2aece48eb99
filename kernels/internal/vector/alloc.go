package vector

import (
	"math"
	"slices"

	"github.com/pathwise/pathwise/kernels/internal/ir"
)

// Mover emits the moves between registers and memory that an allocator needs.
type Mover interface {
	Load(register int, from Home)
	Save(register int, to Home)
}

// Allocator assigns registers while a back end walks through a loop. When none
// is free it takes the one whose value is needed last (Belady's rule).
type Allocator struct {
	// Spills counts the values that had to be saved, and Peak the most
	// registers that were in use at once.
	Spills, Peak int

	mover     Mover
	homes     []Home
	uses      [][]int // by value: the instructions still to come that read it
	room      []int   // behind uses
	registers []int   // by value, or -1
	holders   []Value // by register
	pinned    uint64  // registers that keep their value for the whole loop
	locked    uint64  // registers of the current instruction
	now       int
	spare     []uint64 // spill homes that are free again
	homesMade uint64
}

// start readies the allocator for a loop, whose homes it will change.
func (a *Allocator) start(l *Loop, registers int, mover Mover) {
	*a = Allocator{
		mover: mover, homes: l.Homes, uses: cleared(a.uses, len(l.Homes)), room: cleared(a.room, len(l.Code)*len(Instruction{}.Args)),
		registers: cleared(a.registers, len(l.Homes)), holders: cleared(a.holders, registers), spare: a.spare[:0],
	}
	room := a.room
	for v, count := range l.uses() {
		a.uses[v], room, a.registers[v] = room[:0:count], room[count:], -1
	}
	for i := range l.Code {
		in := &l.Code[i]
		for j, v := range in.Args {
			if v != 0 && !slices.Contains(in.Args[:j], v) {
				a.uses[v] = append(a.uses[v], i)
			}
		}
	}
}

// Pin loads up to count of the most used shared values into the last
// registers, for good. Call it before the loop's first instruction.
func (a *Allocator) Pin(count int) {
	if count == 0 {
		return
	}
	var shared []Value
	for v, home := range a.homes {
		if home.IsUniform() {
			shared = append(shared, Value(v))
		}
	}
	slices.SortStableFunc(shared, func(v, w Value) int { return len(a.uses[w]) - len(a.uses[v]) })
	for i, v := range shared[:min(count, len(shared))] {
		register := len(a.holders) - 1 - i
		a.registers[v], a.holders[register] = register, v
		a.pinned |= 1 << register
		a.mover.Load(register, a.homes[v])
	}
}

// Home returns where v is in memory.
func (a *Allocator) Home(v Value) Home { return a.homes[v] }

// InRegister reports whether v is in a register now.
func (a *Allocator) InRegister(v Value) bool { return a.registers[v] >= 0 }

// Reused reports whether a later instruction reads v.
func (a *Allocator) Reused(v Value) bool {
	uses := a.uses[v]
	return len(uses) > 0 && uses[len(uses)-1] > a.now
}

// Spent reports whether v is in a register that the current instruction may overwrite.
func (a *Allocator) Spent(v Value) bool {
	return a.InRegister(v) && !a.Reused(v) && a.pinned&(1<<a.registers[v]) == 0
}

// Begin starts instruction i, whose operands keep their registers until End.
func (a *Allocator) Begin(i int, in *Instruction) {
	a.now, a.locked = i, 0
	for _, v := range in.Args {
		if a.InRegister(v) {
			a.locked |= 1 << a.registers[v]
		}
	}
}

// Use returns the register of v, loading it if need be.
func (a *Allocator) Use(v Value) int {
	if !a.InRegister(v) {
		a.mover.Load(a.Define(v), a.homes[v])
	}
	return a.registers[v]
}

// Define gives v a register that no operand of the current instruction is in.
func (a *Allocator) Define(v Value) int {
	register := a.Scratch()
	a.registers[v], a.holders[register] = register, v
	return register
}

// Scratch returns a register that holds no value. It is the current instruction's until that asks for another.
func (a *Allocator) Scratch() int {
	register := slices.Index(a.holders, 0)
	if register < 0 {
		register = a.evict()
	}
	a.Peak = max(a.Peak, register+1)
	a.locked |= 1 << register
	return register
}

// Replace hands the register of a spent value to v.
func (a *Allocator) Replace(spent, v Value) int {
	register := a.registers[spent]
	a.registers[spent], a.registers[v], a.holders[register] = -1, register, v
	return register
}

// Result gives the instruction's result a register: a spent operand's, if there is one.
func (a *Allocator) Result(in *Instruction) int {
	for _, v := range in.Args {
		if a.Spent(v) {
			return a.Replace(v, in.Dst)
		}
	}
	return a.Define(in.Dst)
}

// End frees what the instruction was the last to read.
func (a *Allocator) End(in *Instruction) {
	for _, v := range in.Args {
		if uses := a.uses[v]; len(uses) == 0 || uses[0] != a.now {
			continue
		}
		if a.Spent(v) {
			a.holders[a.registers[v]], a.registers[v] = 0, -1
		}
		if a.uses[v] = a.uses[v][1:]; len(a.uses[v]) == 0 && a.homes[v].Node.Op == Spill {
			a.spare = append(a.spare, a.homes[v].Node.Imm)
		}
	}
}

func (a *Allocator) evict() int {
	victim, best := -1, -1
	for register, v := range a.holders {
		if (a.locked|a.pinned)&(1<<register) != 0 {
			continue
		}
		distance := math.MaxInt32 / 4
		if len(a.uses[v]) > 0 {
			distance = a.uses[v][0] - a.now
		}
		if a.homes[v].Node.Op != ir.None {
			distance *= 4 // it need not be saved
		}
		if distance > best {
			victim, best = register, distance
		}
	}
	v := a.holders[victim]
	if a.homes[v].Node.Op == ir.None {
		a.Spills++
	}
	a.Park(v)
	return victim
}

// Park frees the register of v, and saves v unless it is in memory already.
func (a *Allocator) Park(v Value) {
	register := a.registers[v]
	if a.homes[v].Node.Op == ir.None {
		if len(a.spare) == 0 {
			a.spare, a.homesMade = append(a.spare, a.homesMade), a.homesMade+1
		}
		a.homes[v] = Home{Node: ir.Node{Op: Spill, Imm: a.spare[len(a.spare)-1]}}
		a.spare = a.spare[:len(a.spare)-1]
		a.mover.Save(register, a.homes[v])
	}
	a.registers[v], a.holders[register] = -1, 0
}
