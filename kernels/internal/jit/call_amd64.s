#include "textflag.h"

// func call(code *byte, frame, schedule *uint64, words, lanes int)
// The generated code uses no stack and returns straight to call's caller.
TEXT ·call(SB), NOSPLIT, $0-40
	MOVQ code+0(FP), AX
	MOVQ frame+8(FP), DI
	MOVQ schedule+16(FP), SI
	MOVQ words+24(FP), BX
	LEAQ (SI)(BX*8), BX
	MOVQ lanes+32(FP), DX
	JMP  AX
