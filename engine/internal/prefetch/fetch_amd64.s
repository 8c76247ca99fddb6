#include "textflag.h"

// func Lines(a, b, c, d, e Address)
TEXT ·Lines(SB), NOSPLIT, $0-40
	MOVQ       a+0(FP), AX
	PREFETCHT0 (AX)
	MOVQ       b+8(FP), AX
	PREFETCHT0 (AX)
	MOVQ       c+16(FP), AX
	PREFETCHT0 (AX)
	MOVQ       d+24(FP), AX
	PREFETCHT0 (AX)
	MOVQ       e+32(FP), AX
	PREFETCHT0 (AX)
	RET
