package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// ptxType is a type such as s32. prelude.h gives each the same name in C++.
type ptxType struct {
	kind byte // b, u, s or f, or p for a predicate
	bits int
}

var pred, u32, u64 = ptxType{'p', 1}, ptxType{'u', 32}, ptxType{'u', 64}

func (t ptxType) String() string {
	if t == pred {
		return "pred"
	}
	return string(t.kind) + strconv.Itoa(t.bits)
}

func (t ptxType) isFloat() bool { return t.kind == 'f' }

func typeNamed(name string) ptxType {
	if name == "pred" {
		return pred
	}
	if !slices.Contains(storable, name) {
		refuse("unknown type %s", name)
	}
	return ptxType{name[0], number(name[1:])}
}

var specialRegisters = map[string]string{"%tid": "threadIdx", "%ntid": "blockDim", "%ctaid": "blockIdx", "%nctaid": "gridDim"}

// identifier keeps PTX's names apart from each other and from those of C++. g++ allows the dollar sign.
func identifier(name string) string { return "$" + strings.ReplaceAll(name, "%", "$$") }

// splitOperands splits at the commas that are outside braces.
func splitOperands(list string) (operands []string) {
	if strings.TrimSpace(list) == "" {
		return nil
	}
	start, inVector := 0, false
	for i, c := range list + "," {
		switch {
		case c == '{' || c == '}':
			inVector = c == '{'
		case c == ',' && !inVector:
			operands = append(operands, strings.TrimSpace(list[start:i]))
			start = i + 1
		}
	}
	return operands
}

// elements returns the parts of a vector such as {a, b}, or a scalar alone.
func elements(operand string) []string {
	if strings.HasPrefix(operand, "{") {
		return splitOperands(strings.Trim(operand, "{}"))
	}
	return []string{operand}
}

func (t *translator) register(name string) (ptxType, bool) {
	for _, s := range slices.Backward(t.scopes) {
		if of, ok := s.registers[name]; ok {
			return of, true
		}
	}
	return ptxType{}, false
}

func (t *translator) variable(name string) (variable, bool) {
	for _, s := range slices.Backward(t.scopes) {
		if v, ok := s.variables[name]; ok {
			return v, true
		}
	}
	return variable{}, false
}

// fit says which registers an operand may be.
type fit bool

const (
	exact fit = false
	loose fit = true // ld, st and cvt also take a register that is wider than their integer type
)

func (f fit) check(name string, register, operand ptxType) {
	wider := f == loose && register.bits > operand.bits && operand != pred && !operand.isFloat() && !register.isFloat()
	if register.bits != operand.bits && !wider {
		refuse("%s is a %v, and not a %v", name, register, operand)
	}
}

// reinterpret keeps a value's bits. Between integers it truncates, or extends as the source's sign says.
func reinterpret(value string, from, to ptxType) string {
	if from.isFloat() != to.isFloat() {
		return fmt.Sprintf("BITS(%v, (%v)(%s))", to, from, value)
	}
	return fmt.Sprintf("(%v)(%v)(%s)", to, from, value)
}

// read returns an expression of the given type.
func (t *translator) read(operand string, as ptxType, f fit) string {
	if of, ok := t.register(operand); ok {
		f.check(operand, of, as)
		return reinterpret(identifier(operand), of, as)
	}
	if name, ok := strings.CutPrefix(operand, "!"); ok && as == pred {
		return "!" + t.read(name, pred, exact)
	}
	if name, axis, _ := strings.Cut(operand, "."); specialRegisters[name] != "" && slices.Contains([]string{"x", "y", "z"}, axis) {
		f.check(operand, u32, as)
		return reinterpret(specialRegisters[name]+"."+axis, u32, as)
	}
	if v, ok := t.variable(operand); ok && !as.isFloat() {
		if v.space == "global" { // its addresses are the host's
			return fmt.Sprintf("(%v)(global_space + %d)", as, v.offset)
		}
		return fmt.Sprintf("(%v)%d", as, v.offset)
	}
	return immediate(operand, as)
}

// write returns a statement that puts a value of the given type in a register.
func (t *translator) write(operand, value string, as ptxType, f fit) string {
	of, ok := t.register(operand)
	if !ok {
		refuse("%q is no register", operand)
	}
	f.check(operand, of, as)
	return identifier(operand) + " = " + reinterpret(value, as, of) + ";"
}

func immediate(text string, as ptxType) string {
	prefix := map[int]string{32: "0f", 64: "0d"}[as.bits]
	if digits, ok := strings.CutPrefix(text, prefix); ok && prefix != "" && len(digits) == as.bits/4 {
		return reinterpret("0x"+digits+"u", ptxType{'u', as.bits}, as)
	}
	digits, negative := strings.CutPrefix(strings.TrimSuffix(text, "U"), "-")
	n, err := strconv.ParseUint(digits, 0, 64)
	if err != nil || as.isFloat() {
		refuse("%q is no %v", text, as)
	}
	if negative {
		n = -n
	}
	return fmt.Sprintf("(%v)%#xull", as, n)
}

// address returns the host's address for an operand such as [%rd1+-8], where size bytes are read or written.
func (t *translator) address(operand, space string, size int) string {
	inner, opened := strings.CutPrefix(operand, "[")
	inner, closed := strings.CutSuffix(inner, "]")
	if !opened || !closed {
		refuse("%q is no address", operand)
	}
	base, offset, displaced := strings.Cut(inner, "+")
	width := u64
	if of, ok := t.register(base); ok && of.bits == 32 && space != "" && space != "global" {
		width = u32
	}
	if v, ok := t.variable(base); ok && v.space != space {
		refuse("%s is in the %s space", base, v.space)
	}
	sum := t.read(base, width, exact)
	if displaced {
		sum += " + " + immediate(offset, width)
	}
	switch space {
	case "", "global":
		return fmt.Sprintf("aligned(%s, %d)", sum, size)
	case "param":
		return fmt.Sprintf("within(param_space, %d, %s, %d)", 8*t.kernel.parameters, sum, size)
	}
	return fmt.Sprintf("within(%s_space, %[1]s_size, %s, %d)", space, sum, size)
}
