#include "textflag.h"

// Go cannot take the address of an imported function, but assembly can jump to it.
TEXT trampoline<>(SB), NOSPLIT, $0-0
	JMP pathwise_sys_icache_invalidate(SB)

GLOBL ·icacheTrampoline(SB), RODATA, $8
DATA ·icacheTrampoline(SB)/8, $trampoline<>(SB)
