//go:build !purego

#include "textflag.h"

#define EACH_LINE(hint) \
	MOVQ first+0(FP), AX; \
	MOVQ bytes+8(FP), CX; \
line:                         \
	hint;                 \
	ADDQ $64, AX;         \
	SUBQ $64, CX;         \
	JG   line;            \
	RET

// The assembler doesn't know PREFETCHW (AX).
#define PREFETCHW_AX BYTE $0x0F; BYTE $0x0D; BYTE $0x08

TEXT ·fetch(SB), NOSPLIT, $0-16
	EACH_LINE(PREFETCHT0 (AX))

TEXT ·claim(SB), NOSPLIT, $0-16
	EACH_LINE(PREFETCHW_AX)
