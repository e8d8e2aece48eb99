package main

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// refusal is the panic that ends a translation.
type refusal string

func refuse(format string, args ...any) { panic(refusal(fmt.Sprintf(format, args...))) }

// A variable's address is an offset into its state space, so it fits the 32-bit registers that may hold it.
type variable struct {
	space  string
	offset int
}

// A scope is the module, a kernel's body, or a pair of braces in one.
type scope struct {
	registers map[string]ptxType
	variables map[string]variable
}

type translator struct {
	out     strings.Builder
	scopes  []scope
	sizes   map[string]int      // bytes taken in each state space
	initial strings.Builder     // statements that give variables their first values
	tables  map[string][]string // the targets of indexed branches
	kernel  *kernel
}

type kernel struct {
	name              string
	parameters, bound int
	sharedBefore      int // the module's shared bytes
	body              strings.Builder
}

var (
	comment = regexp.MustCompile(`//.*`)
	// A statement is a line of the header, a kernel's head, a brace, a label, or ends with a semicolon.
	statement = regexp.MustCompile(`^\s*(\.(?:version|target|address_size)\b.*|\.visible \.entry[^{]*\{|[{}]|[$\w]+:\s|[^;]*;)`)

	header        = regexp.MustCompile(`^\.(version \d+\.\d+|target sm_\d+|address_size 64|pragma "nounroll";)$`)
	kernelHead    = regexp.MustCompile(`^\.visible \.entry (\w+)\(([^)]*)\) \.maxntid (\d+)(?:, 1, 1)? (?:\.minnctapersm \d+ )?\{$`)
	parameter     = regexp.MustCompile(`^\.param \.[busf]64 (?:\.ptr (?:\.global )?\.align \d+ )?(\w+)$`)
	registerList  = regexp.MustCompile(`^\.reg \.(\w+) (.*);$`)
	registerName  = regexp.MustCompile(`^(%?\w+)(?:<(\d+)>)?$`)
	declaration   = regexp.MustCompile(`^(?:\.visible )?\.(shared|local|const|global) \.align (\d+) \.(\w+) ([$\w]+)(?:\[(\d+)\])?(?: = \{?([^{}]*)\}?)?;$`)
	branchTargets = regexp.MustCompile(`^\.branchtargets (.*);$`)
)

func translate(ptx string) (source string, err error) {
	var current, label string
	defer func() {
		switch r := recover().(type) {
		case nil:
		case refusal:
			err = fmt.Errorf("the stand-in refuses the PTX %q: %s", current, r)
		default:
			panic(r)
		}
	}()
	t := translator{sizes: map[string]int{}, tables: map[string][]string{}}
	t.open()
	for rest := strings.TrimSpace(comment.ReplaceAllString(ptx, "")); rest != ""; {
		next := statement.FindString(rest)
		if next == "" {
			current = rest[:min(len(rest), 80)]
			refuse("it has no end")
		}
		label = strings.TrimSuffix(current, ":")
		current, rest = strings.Join(strings.Fields(next), " "), rest[len(next):]
		t.statement(current, label)
	}
	if t.kernel != nil {
		refuse("the kernel has no end")
	}
	return fmt.Sprintf("SPACE(const, %d);\nSPACE(global, %d);\n__attribute__((constructor)) static void initialise() {\n%s}\n%s",
		t.sizes["const"], t.sizes["global"], &t.initial, &t.out), nil
}

// statement translates s, which follows previous.
func (t *translator) statement(s, previous string) {
	switch {
	case s[0] == '.':
		t.directive(s, previous)
	case t.kernel == nil:
		refuse("it is outside a kernel")
	case s == "{":
		t.open()
		t.emit("{")
	case s == "}":
		t.scopes = t.scopes[:len(t.scopes)-1]
		t.emit("}")
		if len(t.scopes) == 1 {
			t.endKernel()
		}
	case strings.HasSuffix(s, ":"):
		t.emit(identifier(strings.TrimSuffix(s, ":")) + ":;")
	default:
		t.emit(t.instruction(strings.TrimSuffix(s, ";")))
	}
}

func (t *translator) directive(s, label string) {
	if m := kernelHead.FindStringSubmatch(s); m != nil && t.kernel == nil {
		t.beginKernel(m[1], splitOperands(m[2]), number(m[3]))
	} else if m := registerList.FindStringSubmatch(s); m != nil && t.kernel != nil {
		t.declareRegisters(typeNamed(m[1]), splitOperands(m[2]))
	} else if m := declaration.FindStringSubmatch(s); m != nil {
		t.declareVariable(m[1], number(m[2]), typeNamed(m[3]), m[4], number(cmp.Or(m[5], "1")), splitOperands(m[6]))
	} else if m := branchTargets.FindStringSubmatch(s); m != nil {
		t.tables[label] = splitOperands(m[1])
	} else if !header.MatchString(s) {
		refuse("unknown directive")
	}
}

func (t *translator) open() {
	t.scopes = append(t.scopes, scope{map[string]ptxType{}, map[string]variable{}})
}

func (t *translator) innermost() scope { return t.scopes[len(t.scopes)-1] }

func (t *translator) emit(line string) { t.kernel.body.WriteString(line + "\n") }

func (t *translator) beginKernel(name string, parameters []string, bound int) {
	t.kernel = &kernel{name: name, parameters: len(parameters), bound: bound, sharedBefore: t.sizes["shared"]}
	t.open()
	for i, p := range parameters {
		m := parameter.FindStringSubmatch(p)
		if m == nil {
			refuse("the driver passes parameters of 8 bytes only, and not %q", p)
		}
		t.innermost().variables[m[1]] = variable{"param", 8 * i}
	}
}

func (t *translator) endKernel() {
	k := t.kernel
	fmt.Fprintf(&t.out, "KERNEL(%s, %d, %d) {\nBEGIN(%d, %d);\n%s", k.name, k.parameters, k.bound, t.sizes["shared"], t.sizes["local"], &k.body)
	t.sizes["shared"], t.sizes["local"] = k.sharedBefore, 0
	t.kernel = nil
}

// declareRegisters takes names such as t, and ranges such as %r<9>, which is %r0 to %r8.
func (t *translator) declareRegisters(of ptxType, list []string) {
	var names []string
	for _, item := range list {
		m := registerName.FindStringSubmatch(item)
		switch {
		case m == nil:
			refuse("%q is no register", item)
		case m[2] == "":
			names = append(names, m[1])
		default:
			for i := range number(m[2]) {
				names = append(names, m[1]+strconv.Itoa(i))
			}
		}
	}
	for i, name := range names {
		t.innermost().registers[name] = of
		names[i] = identifier(name)
	}
	t.emit(fmt.Sprintf("%v %s;", of, strings.Join(names, ", ")))
}

func (t *translator) declareVariable(space string, align int, of ptxType, name string, count int, values []string) {
	if len(values) > count || len(values) > 0 && space != "const" && space != "global" {
		refuse("it cannot have these values")
	}
	offset := (t.sizes[space] + align - 1) / align * align
	t.innermost().variables[name] = variable{space, offset}
	t.sizes[space] = offset + count*of.bits/8
	for i, value := range values {
		fmt.Fprintf(&t.initial, "((%v*)(%s_space + %d))[%d] = %s;\n", of, space, offset, i, immediate(value, of))
	}
}

func number(digits string) int {
	n, err := strconv.Atoi(digits)
	if err != nil {
		refuse("%v", err)
	}
	return n
}
