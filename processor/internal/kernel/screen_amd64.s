//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each lane here does the portable code's operations in the portable code's
// order, so that both round alike.

// SI counts, BX stride, DI sums, R8 their last bin, DX contrasts, CX how many.
// A bin's sums take 1<<shift bytes.
#define SCREEN_ARGUMENTS(shift) \
	MOVQ counts_base+0(FP), SI; \
	MOVQ stride+24(FP), BX; \
	MOVQ sums_base+32(FP), DI; \
	MOVQ sums_len+40(FP), R8; \
	MOVQ contrasts_base+56(FP), DX; \
	MOVQ contrasts_len+64(FP), CX; \
	LEAQ -(1<<shift)(DI)(R8*4), R8; \
	MOVQ DI, AX

// OFFSETS puts the byte offsets of a contrast's four sums in R8 to R11.
#define OFFSETS(shift) \
	MOVL Contrast_Left(DX), R8; \
	MOVL Contrast_Lo(DX), R9; \
	MOVL Contrast_Hi(DX), R10; \
	MOVL Contrast_Right(DX), R11; \
	SHLQ $shift, R8; \
	SHLQ $shift, R9; \
	SHLQ $shift, R10; \
	SHLQ $shift, R11

#define TOTAL512(part, total) \
	VPMOVZXWD (32*part)(SI), Z0; \
	VCVTDQ2PS Z0, Z0; \
	VADDPS    Z0, total, total; \
	VMOVUPS   total, (64*part)(AX)

// CONTRAST512 clears the bits of plain for which the contrast holds.
#define CONTRAST512(part, plain) \
	VMOVUPS (64*part)(DI)(R10*1), Z0; \
	VSUBPS  (64*part)(DI)(R9*1), Z0, Z0; \
	VMOVUPS (64*part)(DI)(R11*1), Z1; \
	VSUBPS  (64*part)(DI)(R8*1), Z1, Z1; \
	VMULPS  Z8, Z1, Z2; \
	VSUBPS  Z2, Z0, Z2; \
	VMULPS  Z2, Z2, Z2; \
	VMULPS  Z9, Z0, Z0; \
	VMULPS  Z10, Z1, Z1; \
	VADDPS  Z1, Z0, Z0; \
	VCMPPS  $0x1a, Z0, Z2, plain, plain

#define FOUND512(part, plain) \
	KMOVW plain, AX; \
	SHLQ  $(16*part), AX; \
	XORQ  AX, BX

// Four vectors of targets share the reading of each contrast.
//
// func screenAVX512(counts []uint16, stride int, sums []float32, contrasts []Contrast) uint64
TEXT ·screenAVX512(SB), NOSPLIT, $0-88
	SCREEN_ARGUMENTS(8)
	VZEROALL
	VMOVUPS Z0, (AX)
	VMOVUPS Z0, 64(AX)
	VMOVUPS Z0, 128(AX)
	VMOVUPS Z0, 192(AX)

bin:
	ADDQ $256, AX
	TOTAL512(0, Z4)
	TOTAL512(1, Z5)
	TOTAL512(2, Z6)
	TOTAL512(3, Z7)
	LEAQ (SI)(BX*2), SI
	CMPQ AX, R8
	JB   bin

	KXNORW K0, K0, K1
	KMOVW  K1, K2
	KMOVW  K1, K3
	KMOVW  K1, K4

contrast:
	OFFSETS(8)
	VBROADCASTSS Contrast_Share(DX), Z8
	VBROADCASTSS Contrast_PerX(DX), Z9
	VBROADCASTSS Contrast_PerN(DX), Z10
	CONTRAST512(0, K1)
	CONTRAST512(1, K2)
	CONTRAST512(2, K3)
	CONTRAST512(3, K4)
	ADDQ         $Contrast__size, DX
	DECQ         CX
	JNZ          contrast

	MOVQ $-1, BX
	FOUND512(0, K1)
	FOUND512(1, K2)
	FOUND512(2, K3)
	FOUND512(3, K4)
	MOVQ BX, ret+80(FP)
	VZEROUPPER
	RET

#define TOTAL(from, to, total) \
	VPMOVZXWD from(SI), Y2; \
	VCVTDQ2PS Y2, Y2; \
	VADDPS    Y2, total, total; \
	VMOVUPS   total, to(AX)

#define CONTRAST(half, found) \
	VMOVUPS half(DI)(R10*1), Y0; \
	VSUBPS  half(DI)(R9*1), Y0, Y0; \
	VMOVUPS half(DI)(R11*1), Y1; \
	VSUBPS  half(DI)(R8*1), Y1, Y1; \
	VMULPS  Y8, Y1, Y2; \
	VSUBPS  Y2, Y0, Y2; \
	VMULPS  Y2, Y2, Y2; \
	VMULPS  Y9, Y0, Y0; \
	VMULPS  Y10, Y1, Y1; \
	VADDPS  Y1, Y0, Y0; \
	VCMPPS  $0x1e, Y0, Y2, Y2; \
	VORPS   Y2, found, found

// func screenAVX2(counts []uint16, stride int, sums []float32, contrasts []Contrast) uint16
TEXT ·screenAVX2(SB), NOSPLIT, $0-82
	SCREEN_ARGUMENTS(6)
	VZEROALL
	VMOVUPS Y0, (AX)
	VMOVUPS Y0, 32(AX)

bin:
	ADDQ $64, AX
	TOTAL(0, 0, Y0)
	TOTAL(16, 32, Y1)
	LEAQ (SI)(BX*2), SI
	CMPQ AX, R8
	JB   bin

contrast:
	OFFSETS(6)
	VBROADCASTSS Contrast_Share(DX), Y8
	VBROADCASTSS Contrast_PerX(DX), Y9
	VBROADCASTSS Contrast_PerN(DX), Y10
	CONTRAST(0, Y4)
	CONTRAST(32, Y5)
	ADDQ         $Contrast__size, DX
	DECQ         CX
	JNZ          contrast

	VMOVMSKPS Y4, AX
	VMOVMSKPS Y5, BX
	SHLL      $8, BX
	ORL       BX, AX
	MOVW      AX, ret+80(FP)
	VZEROUPPER
	RET
