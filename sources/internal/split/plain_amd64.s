#include "go_asm.h"
#include "textflag.h"

// untidy has NUL, escape (0x1b) and carriage return (0x0d), each in the place of its low half.
// No byte is equal to what its low half finds in any other place.
DATA untidy<>+0(SB)/8, $0
DATA untidy<>+8(SB)/8, $0x00000d001b000000
GLOBL untidy<>(SB), RODATA|NOPTR, $16

DATA lineFeed<>+0(SB)/1, $0x0a
GLOBL lineFeed<>(SB), RODATA|NOPTR, $1

#define CHUNK     SI
#define ENDS      DI
#define AT        AX
#define COUNT     CX
#define FEEDS     BX
#define LINE_FEED Y4
#define UNTIDY    Y5
#define FOUND     Y6

// NOTE writes the offset of the lowest of FEEDS to a place after the COUNT ends so far, and takes it out of FEEDS.
#define NOTE(place) \
	TZCNTQ FEEDS, DX;                      \
	ADDL   AT, DX;                         \
	MOVW   DX, (2*place)(ENDS)(COUNT*2);   \
	BLSRQ  FEEDS, FEEDS

// func findLineEnds(chunk *[chunkBytes]byte, ends *lineEnds) (count int, isPlain bool)
TEXT ·findLineEnds(SB), NOSPLIT, $0-25
	MOVQ           chunk+0(FP), CHUNK
	MOVQ           ends+8(FP), ENDS
	VPBROADCASTB   lineFeed<>(SB), LINE_FEED
	VBROADCASTI128 untidy<>(SB), UNTIDY
	VPXOR          FOUND, FOUND, FOUND
	XORL           AT, AT
	XORL           COUNT, COUNT

block:
	VMOVDQU (CHUNK)(AT*1), Y0
	VMOVDQU 32(CHUNK)(AT*1), Y1

	VPSHUFB  Y0, UNTIDY, Y2
	VPSHUFB  Y1, UNTIDY, Y3
	VPCMPEQB Y0, Y2, Y2
	VPCMPEQB Y1, Y3, Y3
	VPOR     Y2, FOUND, FOUND
	VPOR     Y3, FOUND, FOUND

	// FEEDS gets a bit for each of the block's 64 bytes that is a line feed.
	VPCMPEQB  Y0, LINE_FEED, Y0
	VPCMPEQB  Y1, LINE_FEED, Y1
	VPMOVMSKB Y0, FEEDS
	VPMOVMSKB Y1, DX
	SHLQ      $32, DX
	ORQ       DX, FEEDS

	// A block seldom has more than two. Writing two, whether it has them or not, needs no branch that is hard to predict.
	POPCNTQ FEEDS, R8
	ADDQ    COUNT, R8
	NOTE(0)
	NOTE(1)
	JEQ     counted

more:
	NOTE(2)
	LEAQ 1(COUNT), COUNT // this leaves the flags as they are
	JNE  more

counted:
	MOVQ R8, COUNT
	ADDL $64, AT
	CMPL AT, $const_chunkBytes
	JCS  block

	MOVQ   COUNT, count+16(FP)
	VPTEST FOUND, FOUND
	SETEQ  isPlain+24(FP)
	VZEROUPPER
	RET
