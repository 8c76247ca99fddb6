#include "go_asm.h"
#include "textflag.h"

// rowBits has bit n in byte n, for the eight rows of ASCII. Bytes beyond ASCII are in no set.
DATA rowBits<>+0(SB)/8, $0x8040201008040201
DATA rowBits<>+8(SB)/8, $0
GLOBL rowBits<>(SB), RODATA|NOPTR, $16

DATA lowNibble<>+0(SB)/4, $0x0f0f0f0f
GLOBL lowNibble<>(SB), RODATA|NOPTR, $4

#define LEG      DI
#define LEGS     CX
#define TEXT_AT  SI
#define TEXT_LEN DX
#define GROUPS   R8
#define AT       AX
#define LEAST    R9
#define ROW_BITS Y4
#define NIBBLE   Y5
#define ZERO     Y6

// func runVectors(s *straight, text []byte, groups *int) (end int)
//
// AT is at most TEXT_LEN wherever the text is read.
TEXT ·runVectors(SB), NOSPLIT, $0-48
	MOVQ           s+0(FP), BX
	MOVQ           straight_vectors(BX), LEG
	MOVQ           straight_vectors+8(BX), LEGS
	MOVQ           text_base+8(FP), TEXT_AT
	MOVQ           text_len+16(FP), TEXT_LEN
	MOVQ           groups+32(FP), GROUPS
	VBROADCASTI128 rowBits<>(SB), ROW_BITS
	VPBROADCASTD   lowNibble<>(SB), NIBBLE
	VPXOR          ZERO, ZERO, ZERO
	XORL           AT, AT

leg:
	// Each byte of the literal must be the text's, and the text must be that long.
	VMOVDQU   (TEXT_AT)(AT*1), Y0
	VPCMPEQB  vectorLeg_literal(LEG), Y0, Y0
	VPMOVMSKB Y0, BX
	ANDNL     vectorLeg_literalBits(LEG), BX, BX
	JNE       fail
	ADDQ      vectorLeg_literalBytes(LEG), AT
	CMPQ      AT, TEXT_LEN
	JHI       fail

	MOVQ           vectorLeg_opens(LEG), BX
	MOVQ           AT, (GROUPS)(BX*8)
	MOVQ           vectorLeg_min(LEG), LEAST
	ADDQ           AT, LEAST
	VBROADCASTI128 vectorLeg_set(LEG), Y3

run:
	// A byte's low half picks a byte of the set, and its high half a bit of that.
	VMOVDQU   (TEXT_AT)(AT*1), Y0
	VPSHUFB   Y0, Y3, Y1
	VPSRLW    $4, Y0, Y0
	VPAND     NIBBLE, Y0, Y0
	VPSHUFB   Y0, ROW_BITS, Y0
	VPAND     Y1, Y0, Y0
	VPCMPEQB  ZERO, Y0, Y0
	VPMOVMSKB Y0, BX

	// BX becomes the bytes that end the run. If there is none, the run goes on by all 32.
	XORL   vectorLeg_flip(LEG), BX
	TZCNTL BX, R10
	ADDQ   R10, AT
	CMPQ   AT, TEXT_LEN
	JHI    endOfText
	TESTL  BX, BX
	JEQ    run

endOfRun:
	CMPQ AT, LEAST
	JCS  fail
	MOVQ vectorLeg_closes(LEG), BX
	MOVQ AT, (GROUPS)(BX*8)
	ADDQ $vectorLeg__size, LEG
	DECQ LEGS
	JNE  leg

	MOVQ AT, end+40(FP)
	VZEROUPPER
	RET

endOfText:
	MOVQ TEXT_LEN, AT
	JMP  endOfRun

fail:
	MOVQ $-1, end+40(FP)
	VZEROUPPER
	RET
