package main

import (
	"slices"
	"strings"
)

// An operation computes a register from its other operands.
type operation struct {
	format string   // C++, with a verb for each source
	types  []string // of the destination, and then of the sources
	fit    fit
}

// operations is keyed by the whole opcode, so that no modifier can go unnoticed.
var operations = map[string]operation{}

var (
	signed   = []string{"s16", "s32", "s64"}
	unsigned = []string{"u16", "u32", "u64"}
	untyped  = []string{"b16", "b32", "b64"}
	floats   = []string{"f32", "f64"}
	integers = slices.Concat(signed, unsigned)
	scalars  = slices.Concat(integers, untyped, floats)
	storable = slices.Concat(scalars, []string{"s8", "u8", "b8"})
)

// define adds an operation for each of the types. In the signature, T is that type and W is twice as wide.
func define(name string, types []string, signature, format string) {
	for _, t := range types {
		wide := t[:1] + map[string]string{"16": "32", "32": "64"}[t[1:]]
		operands := strings.ReplaceAll(strings.ReplaceAll(signature, "T", t), "W", wide)
		operations[name+"."+t] = operation{format, strings.Fields(operands), fit(strings.HasPrefix(name, "cvt."))}
	}
}

func init() {
	define("mov", append([]string{"pred"}, scalars...), "T T", "%s")
	define("selp", scalars, "T T T pred", "%[3]s ? %[1]s : %[2]s")
	defineIntegerArithmetic()
	defineLogic()
	defineFloatArithmetic()
	defineComparisons()
	defineConversions()
}

func defineIntegerArithmetic() {
	narrow := []string{"s16", "s32", "u16", "u32"}
	define("add", integers, "T T T", "%s + %s")
	define("sub", integers, "T T T", "%s - %s")
	define("mul.lo", integers, "T T T", "%s * %s")
	define("mul.hi", integers, "T T T", "high_product(%s, %s)")
	define("mul.wide", narrow, "W T T", "(u64)%s * (u64)%s")
	define("mad.lo", integers, "T T T T", "%s * %s + %s")
	define("mad.hi", integers, "T T T T", "high_product(%s, %s) + %s")
	define("mad.wide", narrow, "W T T W", "(u64)%s * (u64)%s + %s")
	define("div", integers, "T T T", "(s128)%s / divisor(%s)")
	define("rem", integers, "T T T", "(s128)%s %% divisor(%s)")
	define("neg", signed, "T T", "-%s")
	define("abs", signed, "T T", "%[1]s < 0 ? -%[1]s : %[1]s")
	define("min", integers, "T T T", "%[1]s < %[2]s ? %[1]s : %[2]s")
	define("max", integers, "T T T", "%[1]s > %[2]s ? %[1]s : %[2]s")
}

var connectives = map[string]string{"and": "&", "or": "|", "xor": "^"}

func defineLogic() {
	words := []string{"b32", "b64"}
	for name, operator := range connectives {
		define(name, append([]string{"pred"}, untyped...), "T T T", "%s "+operator+" %s")
	}
	define("not", []string{"pred"}, "T T", "!%s")
	define("not", untyped, "T T", "~%s")
	define("cnot", untyped, "T T", "!%s")
	// Shifts clamp their amount to the width, where the host's wrap it.
	define("shl", untyped, "T T u32", "%[2]s < 64 ? (u64)%[1]s << %[2]s : 0")
	define("shr", slices.Concat(untyped, unsigned), "T T u32", "%[2]s < 64 ? (u64)%[1]s >> %[2]s : 0")
	define("shr", signed, "T T u32", "(s64)%[1]s >> (%[2]s < 64 ? %[2]s : 63)")
	for mode, amount := range map[string]string{"wrap": "(%[3]s & 31)", "clamp": "(%[3]s < 32 ? %[3]s : 32)"} {
		define("shf.l."+mode, words[:1], "T T T u32", "((u64)%[2]s << 32 | %[1]s) << "+amount+" >> 32")
		define("shf.r."+mode, words[:1], "T T T u32", "((u64)%[2]s << 32 | %[1]s) >> "+amount)
	}
	define("popc", words, "u32 T", "__builtin_popcountll(%s)")
	define("clz", words, "u32 T", "leading_zeros(%s)")
	define("brev", words, "T T", "reverse_bits(%s)")
	define("bfe", []string{"u32", "u64", "s32", "s64"}, "T T u32 u32", "extract_field(%s, %s, %s)")
	define("bfi", words, "T T T u32 u32", "insert_field(%s, %s, %s, %s)")
	define("prmt", words[:1], "T T T T", "permute(%s, %s, %s)")
}

// Only .rn forms are here. Without a rounding mode, the assembler may fuse an operation.
func defineFloatArithmetic() {
	both := func(name, signature, format string) {
		define(name, []string{"f32"}, signature, "canonical("+strings.ReplaceAll(format, "#", "f")+")")
		define(name, []string{"f64"}, signature, strings.ReplaceAll(format, "#", ""))
	}
	both("add.rn", "T T T", "%s + %s")
	both("sub.rn", "T T T", "%s - %s")
	both("mul.rn", "T T T", "%s * %s")
	both("div.rn", "T T T", "%s / %s")
	both("rcp.rn", "T T", "1 / %s")
	both("sqrt.rn", "T T", "__builtin_sqrt#(%s)")
	both("fma.rn", "T T T T", "__builtin_fma#(%s, %s, %s)")
	both("neg", "T T", "-%s")
	both("abs", "T T", "__builtin_fabs#(%s)")
	for name, function := range map[string]string{"min": "minimum", "max": "maximum"} {
		both(name, "T T T", function+"(%s, %s)")
		define(name+".NaN", []string{"f32"}, "T T T", "__builtin_isunordered(%[1]s, %[2]s) ? canonical_nan : "+function+"(%[1]s, %[2]s)")
	}
	define("copysign", floats, "T T T", "__builtin_copysign(%[2]s, %[1]s)") // the sign comes first
}

func defineComparisons() {
	compare := func(name string, types []string, format string) {
		define("setp."+name, types, "pred T T", format)
		for connective, operator := range connectives {
			define("setp."+name+"."+connective, types, "pred T T pred", "("+format+") "+operator+" %[3]s")
		}
	}
	const unordered = "__builtin_isunordered(%[1]s, %[2]s)"
	for name, operator := range map[string]string{"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="} {
		format := "%[1]s " + operator + " %[2]s"
		compare(name, slices.Concat(integers, floats), format)
		compare(name+"u", floats, unordered+" || "+format)
	}
	for name, operator := range map[string]string{"lo": "<", "ls": "<=", "hi": ">", "hs": ">="} {
		compare(name, unsigned, "%[1]s "+operator+" %[2]s")
	}
	compare("eq", untyped, "%[1]s == %[2]s")
	compare("ne", untyped, "%[1]s != %[2]s")
	compare("ne", floats, "__builtin_islessgreater(%[1]s, %[2]s)") // unlike that of C++, false for a NaN
	compare("nan", floats, unordered)
	compare("num", floats, "!"+unordered)
}

func defineConversions() {
	whole := slices.Concat(integers, []string{"s8", "u8"})
	for _, to := range whole {
		define("cvt."+to, whole, to+" T", "%s")
		define("cvt.sat."+to, whole, to+" T", "saturate<"+to+">(%s)")
	}
	for _, to := range floats {
		define("cvt.rn."+to, whole, to+" T", "%s")
	}
	for mode, function := range map[string]string{"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"} {
		rounded := "__builtin_" + function + "(%s)"
		define("cvt."+mode+".f32", []string{"f32"}, "T T", "canonical("+rounded+")")
		define("cvt."+mode+".f64", []string{"f64"}, "T T", rounded)
		for _, to := range whole {
			for _, from := range floats {
				define("cvt."+mode+"."+to, []string{from}, to+" T", "to_integer<"+to+", "+from+">("+rounded+")")
			}
		}
	}
	define("cvt.f64", []string{"f32"}, "f64 T", "%s")
	define("cvt.rn.f32", []string{"f64"}, "f32 T", "canonical(%s)")
}
