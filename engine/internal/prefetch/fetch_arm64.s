#include "textflag.h"

// func Lines(a, b, c, d, e Address)
TEXT ·Lines(SB), NOSPLIT, $0-40
	MOVD a+0(FP), R0
	PRFM (R0), PLDL1KEEP
	MOVD b+8(FP), R0
	PRFM (R0), PLDL1KEEP
	MOVD c+16(FP), R0
	PRFM (R0), PLDL1KEEP
	MOVD d+24(FP), R0
	PRFM (R0), PLDL1KEEP
	MOVD e+32(FP), R0
	PRFM (R0), PLDL1KEEP
	RET
