package main

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

var (
	// Volatility and cache hints change nothing where one thread runs at a time.
	load  = regexp.MustCompile(`^ld(?:\.volatile)?(?:\.(global|shared|local|const|param))?(?:\.c[agsv])?(\.nc)?(?:\.v([24]))?\.(\w+)$`)
	store = regexp.MustCompile(`^st(?:\.volatile)?(?:\.(global|shared|local))?(?:\.c[gs])?(?:\.v([24]))?\.(\w+)$`)
	atom  = regexp.MustCompile(`^(atom|red)(?:\.global)?\.add\.u64$`)
	cvta  = regexp.MustCompile(`^cvta(\.to)?\.(global|shared|local|const)\.u64$`)
)

// instruction returns the C++ for one instruction.
func (t *translator) instruction(s string) string {
	opcode, list, _ := strings.Cut(s, " ")
	if guard, ok := strings.CutPrefix(opcode, "@"); ok {
		return fmt.Sprintf("if (%s) { %s }", t.read(guard, pred, exact), t.instruction(list))
	}
	operands := splitOperands(list)
	if (opcode == "mov.b32" || opcode == "mov.b64") && strings.Contains(list, "{") {
		return t.moveVector(typeNamed(opcode[4:]), operands)
	}
	if op, ok := operations[opcode]; ok {
		return t.compute(op, operands)
	}
	if m := load.FindStringSubmatch(opcode); m != nil && (m[2] == "" || m[1] == "global") {
		return t.load(m[1], number(cmp.Or(m[3], "1")), typeNamed(m[4]), operands)
	}
	if m := store.FindStringSubmatch(opcode); m != nil {
		return t.store(m[1], number(cmp.Or(m[2], "1")), typeNamed(m[3]), operands)
	}
	if m := atom.FindStringSubmatch(opcode); m != nil {
		return t.addAtomically(m[1] == "atom", operands)
	}
	if m := cvta.FindStringSubmatch(opcode); m != nil {
		return t.convertAddress(m[2], m[1] != "", operands)
	}
	return t.control(opcode, operands)
}

func expect(operands []string, count int) {
	if len(operands) != count {
		refuse("%d operands, and not %d", len(operands), count)
	}
}

func (t *translator) compute(op operation, operands []string) string {
	expect(operands, len(op.types))
	sources := make([]any, len(operands)-1)
	for i := range sources {
		sources[i] = t.read(operands[i+1], typeNamed(op.types[i+1]), op.fit)
	}
	return t.write(operands[0], fmt.Sprintf(op.format, sources...), typeNamed(op.types[0]), op.fit)
}

// moveVector packs a vector into a scalar, or unpacks it. The first element has the lowest bits.
func (t *translator) moveVector(whole ptxType, operands []string) string {
	expect(operands, 2)
	to, from := elements(operands[0]), elements(operands[1])
	part := typeNamed(fmt.Sprint("b", whole.bits/max(len(to), len(from))))
	var pieces []string
	if len(to) == 1 {
		for i, source := range from {
			pieces = append(pieces, fmt.Sprintf("(%v)%s << %d", whole, t.read(source, part, exact), i*part.bits))
		}
		return t.write(to[0], strings.Join(pieces, " | "), whole, exact)
	}
	for i, target := range to {
		if target != "_" {
			pieces = append(pieces, t.write(target, fmt.Sprintf("%s >> %d", t.read(operands[1], whole, exact), i*part.bits), part, exact))
		}
	}
	return strings.Join(pieces, " ")
}

func (t *translator) load(space string, count int, of ptxType, operands []string) string {
	expect(operands, 2)
	targets := elements(operands[0])
	expect(targets, count)
	code := fmt.Sprintf("at = %s;", t.address(operands[1], space, count*of.bits/8))
	for i, target := range targets {
		if target != "_" {
			code += t.write(target, fmt.Sprintf("((%v*)at)[%d]", of, i), of, loose)
		}
	}
	return code
}

func (t *translator) store(space string, count int, of ptxType, operands []string) string {
	expect(operands, 2)
	sources := elements(operands[1])
	expect(sources, count)
	code := fmt.Sprintf("at = %s;", t.address(operands[0], space, count*of.bits/8))
	for i, source := range sources {
		code += fmt.Sprintf("((%v*)at)[%d] = %s;", of, i, t.read(source, of, loose))
	}
	return code
}

// addAtomically is a plain addition, since one thread runs at a time.
func (t *translator) addAtomically(givesOld bool, operands []string) string {
	old := "_"
	if givesOld {
		old, operands = operands[0], operands[1:]
	}
	expect(operands, 2)
	code := fmt.Sprintf("at = %s; { const u64 old = *(u64*)at; *(u64*)at = old + %s; ", t.address(operands[0], "global", 8), t.read(operands[1], u64, exact))
	if old != "_" {
		code += t.write(old, "old", u64, exact)
	}
	return code + " }"
}

// convertAddress goes between a state space and generic addresses, which like global ones are the host's.
func (t *translator) convertAddress(space string, toSpace bool, operands []string) string {
	expect(operands, 2)
	address := t.read(operands[1], u64, exact)
	switch {
	case space == "global":
	case toSpace:
		address += " - (u64)" + space + "_space"
	default:
		address += " + (u64)" + space + "_space"
	}
	return t.write(operands[0], address, u64, exact)
}

func (t *translator) control(opcode string, operands []string) string {
	switch opcode {
	case "ret", "exit":
		expect(operands, 0)
		return "return;"
	case "bra", "bra.uni":
		expect(operands, 1)
		return "goto " + identifier(operands[0]) + ";"
	case "brx.idx", "brx.idx.uni":
		expect(operands, 2)
		code := fmt.Sprintf("switch (%s) {", t.read(operands[0], u32, exact))
		for i, label := range t.tables[operands[1]] {
			code += fmt.Sprintf(" case %d: goto %s;", i, identifier(label))
		}
		return code + ` default: return violation("a branch beyond its table"); }`
	case "bar.sync", "barrier.sync", "barrier.sync.aligned":
		if expect(operands, 1); operands[0] != "0" {
			refuse("the stand-in has only barrier 0")
		}
		return "barrier();"
	}
	refuse("unknown or inexact instruction %s", opcode)
	return ""
}
