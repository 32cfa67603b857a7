//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Times ascend, so the spikes of one vector nearly always need neighbouring
// cells of the table. One load and a permute then do the work of a gather.
//
// DI places, SI times, DX units, BX spikes in whole vectors, AX spikes done,
// R8 cells, CX shift, R9 top, R10 origin, R11 last.
#define LOCATE_ARGUMENTS(lanes) \
	MOVQ places_base+0(FP), DI; \
	MOVQ times_base+24(FP), SI; \
	MOVQ times_len+32(FP), BX; \
	MOVQ units_base+48(FP), DX; \
	MOVQ table+72(FP), R12; \
	MOVQ Table_cells(R12), R8; \
	MOVQ Table_shift(R12), CX; \
	MOVQ Table_top(R12), R9; \
	MOVQ origin+80(FP), R10; \
	MOVQ last+88(FP), R11; \
	MOVL stride+96(FP), R12; \
	ANDQ $-lanes, BX; \
	XORL AX, AX

// CELL puts in r the cell of the spike at that offset from the present one.
#define CELL(offset, r) \
	MOVQ    offset(SI)(AX*8), r; \
	SUBQ    R10, r; \
	CMPQ    r, R9; \
	CMOVQGT R9, r; \
	SHRQ    CX, r

DATA lows<>+0(SB)/8, $0x0e0c0a0806040200
DATA lows<>+8(SB)/8, $0x1e1c1a1816141210
GLOBL lows<>(SB), RODATA|NOPTR, $16

// Scatters are slower than scalar code here, and places may repeat.
#define STEP(place, counts, delta, carries) \
	MOVL place, R12; \
	ADDW delta, (counts)(R12*2); \
	ADCQ $0, carries

#define STEP_BEHIND(offset) \
	STEP((offset+0)(R15), R11, R13, R14); \
	STEP((offset+4)(R15), R11, R13, R14); \
	STEP((offset+8)(R15), R11, R13, R14); \
	STEP((offset+12)(R15), R11, R13, R14)

// Only the low 32 bits of each delay are kept. They tell apart the 64 short cells
// from the first spike's on.
//
// Stepping waits for the cache while the vector units idle, so each turn also steps
// 16 places, from far enough behind that their stores are done. R15 is the next
// such place, and R11 the counts.
//
// func locateAVX512(places []uint32, times []int64, units []uint32, table *Table, origin, last int64, stride uint32, c *Counter) int
TEXT ·locateAVX512(SB), NOSPLIT, $0-120
	LOCATE_ARGUMENTS(16)
	VPBROADCASTD R12, Z11
	MOVQ         table+72(FP), R12
	MOVQ         Table_short(R12), R8
	VPBROADCASTD Table_shortShift(R12), Z14
	VPBROADCASTQ R10, Z8
	VPBROADCASTQ R9, Z9
	VPBROADCASTD CX, Z10
	MOVL         $32, R12
	VPBROADCASTD R12, Z12
	VPMOVZXBD    lows<>(SB), Z13
	VPBROADCASTQ R11, Z15
	MOVQ         c+104(FP), R12
	MOVQ         (Counter_counts+Counts_Narrow)(R12), R11
	MOVQ         Counter_stepped(R12), R15
	LEAQ         Counter_places(R12)(R15*4), R15
	JMP          more

next:
	VMOVDQU64 (SI)(AX*8), Z0
	VMOVDQU64 64(SI)(AX*8), Z7
	VPSUBQ    Z8, Z0, Z1
	VPSUBQ    Z8, Z7, Z2
	VPMINSQ   Z9, Z1, Z1
	VPMINSQ   Z9, Z2, Z2
	CELL(0, R12)
	CELL(120, R13)
	SUBQ      R12, R13
	CMPQ      R13, $64
	JAE       gather
	VPERMT2D  Z2, Z13, Z1
	LEAQ      (R8)(R12*4), R14
	SHLXQ     CX, R12, R12
	VPBROADCASTD R12, Z3
	VPSUBD    Z3, Z1, Z3
	VPSRLVD   Z10, Z3, Z3
	VMOVDQU32 (R14), Z4
	VPERMT2D  64(R14), Z3, Z4
	CMPQ      R13, $32
	JAE       far

place:
	VPADDD    Z1, Z4, Z4
	VPSRLVD   Z14, Z4, Z4
	VPMULLD   Z11, Z4, Z4
	VPADDD    (DX)(AX*4), Z4, Z4
	VMOVDQU32 Z4, (DI)(AX*4)
	LEAQ      -256(DI)(AX*4), R12
	CMPQ      R15, R12
	JA        stepped
	TESTQ     R11, R11
	JZ        stepped
	MOVQ      c+104(FP), R13
	MOVQ      Counter_direction(R13), R13
	XORL      R14, R14
	STEP_BEHIND(0)
	STEP_BEHIND(16)
	STEP_BEHIND(32)
	STEP_BEHIND(48)
	MOVQ      c+104(FP), R13
	ADDQ      R14, Counter_carries(R13)
	ADDQ      $16, Counter_stepped(R13)
	ADDQ      $64, R15

stepped:
	PREFETCHT0 2048(SI)(AX*8)
	PREFETCHT0 2112(SI)(AX*8)
	PREFETCHT0 1024(DX)(AX*4)
	MOVQ      120(SI)(AX*8), R12
	CMPQ      R12, last+88(FP)
	JGT       ended
	ADDQ      $16, AX

more:
	CMPQ AX, BX
	JLT  next
	JMP  done

far:
	VPTESTMD  Z12, Z3, K1
	VMOVDQU32 128(R14), Z5
	VPERMT2D  192(R14), Z3, Z5
	VMOVDQA32 Z5, K1, Z4
	JMP       place

gather:
	VMOVQ      CX, X3
	VPSRLQ     X3, Z1, Z5
	VPSRLQ     X3, Z2, Z6
	VPERMT2D   Z6, Z13, Z5
	VPERMT2D   Z2, Z13, Z1
	KXNORW     K0, K0, K1
	VPXORD     Z4, Z4, Z4
	VPGATHERDD (R8)(Z5*4), K1, Z4
	JMP        place

ended:
	VPCMPQ       $2, Z15, Z0, K1
	VPCMPQ       $2, Z15, Z7, K2
	KUNPCKBW     K1, K2, K1
	KMOVW        K1, R12
	POPCNTL      R12, R12
	ADDQ         R12, AX

done:
	VZEROUPPER
	MOVQ AX, ret+112(FP)
	RET

DATA halves<>+0(SB)/8, $0x0000000100000000
GLOBL halves<>(SB), RODATA|NOPTR, $8

DATA evens<>+0(SB)/8, $0x0000000200000000
DATA evens<>+8(SB)/8, $0x0000000600000004
GLOBL evens<>(SB), RODATA|NOPTR, $16

#define BROADCAST(r, x, y) \
	VMOVQ        r, x; \
	VPBROADCASTQ x, y

// func locateAVX2(places []uint32, times []int64, units []uint32, table *Table, origin, last int64, stride uint32) int
TEXT ·locateAVX2(SB), NOSPLIT, $0-112
	LOCATE_ARGUMENTS(4)
	BROADCAST(R10, X8, Y8)
	BROADCAST(R9, X9, Y9)
	BROADCAST(CX, X10, Y10)
	BROADCAST(R12, X11, Y11)
	MOVQ         $-4, R12
	BROADCAST(R12, X12, Y12)
	VPBROADCASTQ halves<>(SB), Y13
	VMOVDQU      evens<>(SB), X14
	JMP          more

next:
	VMOVDQU   (SI)(AX*8), Y0
	VPSUBQ    Y8, Y0, Y1
	VPCMPGTQ  Y9, Y1, Y2
	VBLENDVPD Y2, Y9, Y1, Y1
	VPSRLVQ   Y10, Y1, Y2
	CELL(0, R12)
	VPBROADCASTQ X2, Y3
	VPSUBQ    Y3, Y2, Y3
	VPTEST    Y12, Y3
	JNZ       gather

	// The permute moves 32-bit halves, so cell i is halves 2i and 2i+1.
	VPSHUFD $0xa0, Y3, Y3
	VPADDD  Y3, Y3, Y3
	VPOR    Y13, Y3, Y3
	VPERMD  (R8)(R12*8), Y3, Y4

place:
	VPADDQ   Y1, Y4, Y4
	VPSRLQ   $const_binShift, Y4, Y4
	VPMULUDQ Y11, Y4, Y4
	VPERMD   Y4, Y14, Y4
	VPADDD   (DX)(AX*4), X4, X4
	VMOVDQU  X4, (DI)(AX*4)
	CMPQ     24(SI)(AX*8), R11
	JGT      ended
	ADDQ     $4, AX

more:
	CMPQ AX, BX
	JLT  next
	JMP  done

gather:
	VPCMPEQQ   Y3, Y3, Y3
	VPXOR      Y4, Y4, Y4
	VPGATHERQQ Y3, (R8)(Y2*8), Y4
	JMP        place

ended:
	BROADCAST(R11, X1, Y1)
	VPCMPGTQ  Y1, Y0, Y0
	VMOVMSKPD Y0, R12
	POPCNTL   R12, R12
	ADDQ      $4, AX
	SUBQ      R12, AX

done:
	VZEROUPPER
	MOVQ AX, ret+104(FP)
	RET

// func stepUnrolled(counts []uint16, places []uint32, delta uint16, times []int64, units []uint32) bool
TEXT ·stepUnrolled(SB), NOSPLIT, $0-105
	MOVQ    times_base+56(FP), R10
	MOVQ    units_base+80(FP), R11
	MOVQ    counts_base+0(FP), DI
	MOVQ    places_base+24(FP), SI
	MOVQ    places_len+32(FP), CX
	MOVWLZX delta+48(FP), DX
	LEAQ    (SI)(CX*4), CX
	XORL    R8, R8
	XORL    R9, R9
	JMP     more

next:
	STEP(0(SI), DI, DX, R8)
	STEP(4(SI), DI, DX, R9)
	STEP(8(SI), DI, DX, R8)
	STEP(12(SI), DI, DX, R9)
	STEP(16(SI), DI, DX, R8)
	STEP(20(SI), DI, DX, R9)
	STEP(24(SI), DI, DX, R8)
	STEP(28(SI), DI, DX, R9)
	PREFETCHT1 (R10)
	PREFETCHT1 (R11)
	ADDQ $64, R10
	ADDQ $32, R11
	ADDQ $32, SI

more:
	CMPQ  SI, CX
	JB    next
	ORQ   R9, R8
	SETNE ret+104(FP)
	RET
