#include "textflag.h"

// func call(code *byte, frame, schedule *uint64, words, lanes int)
// The generated code uses no stack and returns straight to call's caller.
TEXT ·call(SB), NOSPLIT|NOFRAME, $0-40
	MOVD code+0(FP), R16
	MOVD frame+8(FP), R0
	MOVD schedule+16(FP), R1
	MOVD words+24(FP), R2
	ADD  R2<<3, R1, R2
	MOVD lanes+32(FP), R3

	// Another core may have written the code: drop what this one has fetched ahead.
	ISB $15
	JMP (R16)
