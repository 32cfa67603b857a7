//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each lane here does the portable code's operations in the portable code's
// order, so that both round alike.

// Go's assembler has no names for these. They take the numbers of registers that
// hold four float32 each, and put a op b in d.
#define OPERATION(code, a, b, d) WORD $(code | ((b)<<16) | ((a)<<5) | (d))
#define ADD4(a, b, d) OPERATION(0x4e20d400, a, b, d)
#define SUB4(a, b, d) OPERATION(0x4ea0d400, a, b, d)
#define MUL4(a, b, d) OPERATION(0x6e20dc00, a, b, d)
#define GREATER4(a, b, d) OPERATION(0x6ea0e400, a, b, d)
#define FLOAT4(a, d) OPERATION(0x6e21d800, a, 0, d)

#define TOTAL(part) \
	FLOAT4(part, part); \
	ADD4(16+part, part, 16+part)

// SUMS loads the sums of the bin that a field of the contrast names.
#define SUMS(field, a, b, c, d) \
	MOVWU field(R4), R6; \
	ADD   R6<<6, R2, R6; \
	VLD1  (R6), [a.S4, b.S4, c.S4, d.S4]

// From the sums at Lo, Hi, Left and Right, in V0, V4, V8 and V12 on, CONTRAST
// makes x in V0 and n in V8, and then leaves its verdict in V0.
#define CONTRAST(part) \
	SUB4(4+part, part, part); \
	SUB4(12+part, 8+part, 8+part); \
	MUL4(8+part, 20, 4+part); \
	SUB4(part, 4+part, 4+part); \
	MUL4(4+part, 4+part, 4+part); \
	MUL4(part, 21, part); \
	MUL4(8+part, 22, 8+part); \
	ADD4(part, 8+part, part); \
	GREATER4(4+part, part, part)

#define CLEAR \
	VEOR V16.B16, V16.B16, V16.B16; \
	VEOR V17.B16, V17.B16, V17.B16; \
	VEOR V18.B16, V18.B16, V18.B16; \
	VEOR V19.B16, V19.B16, V19.B16

// R0 counts, R1 stride, R2 sums, R3 their end, R4 contrasts, R5 how many. V16 to V19
// hold the running totals, and then the verdicts.
//
// func screenNEON(counts []uint16, stride int, sums []float32, contrasts []Contrast, held *[Lanes]uint32)
TEXT ·screenNEON(SB), NOSPLIT, $0-88
	MOVD counts_base+0(FP), R0
	MOVD stride+24(FP), R1
	MOVD sums_base+32(FP), R2
	MOVD sums_len+40(FP), R3
	MOVD contrasts_base+56(FP), R4
	MOVD contrasts_len+64(FP), R5
	ADD  R3<<2, R2, R3
	MOVD R2, R6
	CLEAR
	VST1.P [V16.S4, V17.S4, V18.S4, V19.S4], 64(R6)

bin:
	VLD1   (R0), [V4.H8, V5.H8]
	VUXTL  V4.H4, V0.S4
	VUXTL2 V4.H8, V1.S4
	VUXTL  V5.H4, V2.S4
	VUXTL2 V5.H8, V3.S4
	TOTAL(0)
	TOTAL(1)
	TOTAL(2)
	TOTAL(3)
	VST1.P [V16.S4, V17.S4, V18.S4, V19.S4], 64(R6)
	ADD    R1<<1, R0, R0
	CMP    R3, R6
	BLO    bin

	CLEAR

contrast:
	SUMS(Contrast_Lo, V0, V1, V2, V3)
	SUMS(Contrast_Hi, V4, V5, V6, V7)
	SUMS(Contrast_Left, V8, V9, V10, V11)
	SUMS(Contrast_Right, V12, V13, V14, V15)

	// Share, PerX and PerN follow one another.
	ADD   $Contrast_Share, R4, R6
	VLD3R (R6), [V20.S4, V21.S4, V22.S4]
	CONTRAST(0)
	CONTRAST(1)
	CONTRAST(2)
	CONTRAST(3)
	VORR  V0.B16, V16.B16, V16.B16
	VORR  V1.B16, V17.B16, V17.B16
	VORR  V2.B16, V18.B16, V18.B16
	VORR  V3.B16, V19.B16, V19.B16
	ADD   $Contrast__size, R4
	SUBS  $1, R5
	BNE   contrast

	MOVD held+80(FP), R6
	VST1 [V16.S4, V17.S4, V18.S4, V19.S4], (R6)
	RET
