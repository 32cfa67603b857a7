//go:build !purego

#include "textflag.h"

// func widen(narrow []uint16, low []uint8) int
TEXT ·widen(SB), NOSPLIT, $0-56
	MOVQ narrow_base+0(FP), DI
	MOVQ low_base+24(FP), SI
	MOVQ low_len+32(FP), BX
	ANDQ $-16, BX
	PXOR X7, X7
	XORL AX, AX
	JMP  more

next:
	PREFETCHT0 2048(SI)(AX*1)
	MOVOU      (SI)(AX*1), X0
	MOVO       X0, X1
	PUNPCKLBW  X7, X0
	PUNPCKHBW  X7, X1
	MOVOU      X0, (DI)(AX*2)
	MOVOU      X1, 16(DI)(AX*2)
	ADDQ       $16, AX

more:
	CMPQ AX, BX
	JLT  next
	MOVQ AX, ret+48(FP)
	RET

// SPLIT stores 16 low bytes, and sets a bit of small for each count that has no high byte.
#define SPLIT(offset, small) \
	MOVOU    (2*offset)(SI)(AX*2), X0; \
	MOVOU    (2*offset+16)(SI)(AX*2), X1; \
	MOVO     X0, X2; \
	MOVO     X1, X3; \
	PAND     X6, X0; \
	PAND     X6, X1; \
	PACKUSWB X1, X0; \
	MOVOU    X0, offset(DI)(AX*1); \
	PSRLW    $8, X2; \
	PSRLW    $8, X3; \
	PACKUSWB X3, X2; \
	PCMPEQB  X7, X2; \
	PMOVMSKB X2, small

// func splitGroups(low []uint8, masks []uint32, narrow []uint16) int
TEXT ·splitGroups(SB), NOSPLIT, $0-80
	MOVQ    low_base+0(FP), DI
	MOVQ    masks_base+24(FP), DX
	MOVQ    narrow_base+48(FP), SI
	MOVQ    narrow_len+56(FP), BX
	ANDQ    $-32, BX
	PXOR    X7, X7
	PCMPEQW X6, X6
	PSRLW   $8, X6
	XORL    AX, AX
	JMP     more

next:
	SPLIT(0, R8)
	SPLIT(16, R9)
	SHLL $16, R9
	ORL  R9, R8
	NOTL R8
	MOVL R8, (DX)
	ADDQ $4, DX
	ADDQ $32, AX

more:
	CMPQ AX, BX
	JLT  next
	MOVQ AX, ret+72(FP)
	RET
