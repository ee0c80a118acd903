//go:build !purego

#include "textflag.h"

// The assembler knows few vector instructions on floats. These compute Vd = Vn op Vm on four float32.
#define OP(code, m, n, d) WORD $(code | m<<16 | n<<5 | d)
#define ADD4(m, n, d) OP(0x4E20D400, m, n, d)
#define SUB4(m, n, d) OP(0x4EA0D400, m, n, d)
#define MUL4(m, n, d) OP(0x6E20DC00, m, n, d)
#define DIV4(m, n, d) OP(0x6E20FC00, m, n, d)
#define MAX4(m, n, d) OP(0x4E20F400, m, n, d)

// PAIRS4 adds neighbouring lanes: those of Vn, and then those of Vm.
#define PAIRS4(m, n, d) OP(0x6E20D400, m, n, d)

// A tile's row is two vectors, or four in a wide one. L is their lanes. A ROW adds the next element of a row of a, at p, times the row of b.
#define NARROW(L, v0, v1, v2, v3) [v0.L, v1.L]
#define WIDE(L, v0, v1, v2, v3) [v0.L, v1.L, v2.L, v3.L]
#define NARROW_ROW(L, p, v0, v1, v2, v3) \
	VLD1R.P (p)(R4), [V20.L];    \
	VFMLA   V16.L, V20.L, v0.L;  \
	VFMLA   V17.L, V20.L, v1.L
#define WIDE_ROW(L, p, v0, v1, v2, v3) \
	NARROW_ROW(L, p, v0, v1, v2, v3); \
	VFMLA V18.L, V20.L, v2.L;         \
	VFMLA V19.L, V20.L, v3.L

// TILES adds tiles of four rows and so many bytes, for as long as the width lasts. It keeps the sums in V0 to V15.
#define TILES(L, panelRow, bytes, LIST, ROW, tile, term, done) \
tile:                                                  \
	CMP    $bytes, R7;                             \
	BLT    done;                                   \
	ADD    $panelRow, R0, R13;                     \
	ADD    $panelRow, R13, R14;                    \
	ADD    $panelRow, R14, R15;                    \
	VLD1   (R0), LIST(L, V0, V1, V2, V3);          \
	VLD1   (R13), LIST(L, V4, V5, V6, V7);         \
	VLD1   (R14), LIST(L, V8, V9, V10, V11);       \
	VLD1   (R15), LIST(L, V12, V13, V14, V15);     \
	MOVD   R1, R8;                                 \
	ADD    R3, R8, R9;                             \
	ADD    R3, R9, R10;                            \
	ADD    R3, R10, R11;                           \
	MOVD   R2, R12;                                \
	MOVD   R6, R19;                                \
term:                                                  \
	VLD1.P (R12)(R5), LIST(L, V16, V17, V18, V19); \
	ROW(L, R8, V0, V1, V2, V3);                    \
	ROW(L, R9, V4, V5, V6, V7);                    \
	ROW(L, R10, V8, V9, V10, V11);                 \
	ROW(L, R11, V12, V13, V14, V15);               \
	SUB    $1, R19;                                \
	CBNZ   R19, term;                              \
	VST1   LIST(L, V0, V1, V2, V3), (R0);          \
	VST1   LIST(L, V4, V5, V6, V7), (R13);         \
	VST1   LIST(L, V8, V9, V10, V11), (R14);       \
	VST1   LIST(L, V12, V13, V14, V15), (R15);     \
	ADD    $bytes, R0;                             \
	ADD    $bytes, R2;                             \
	SUB    $bytes, R7;                             \
	B      tile;                                   \
done:

#define ALL_TILES(L, panelRow) \
	MOVD sums+0(FP), R0;                                                      \
	MOVD a+8(FP), R1;                                                         \
	MOVD b+16(FP), R2;                                                        \
	MOVD aRow+24(FP), R3;                                                     \
	MOVD aCol+32(FP), R4;                                                     \
	MOVD bRow+40(FP), R5;                                                     \
	MOVD depth+48(FP), R6;                                                    \
	MOVD width+56(FP), R7;                                                    \
	TILES(L, panelRow, 64, WIDE, WIDE_ROW, wide, wideTerm, wideDone);         \
	TILES(L, panelRow, 32, NARROW, NARROW_ROW, narrow, narrowTerm, narrowDone); \
	RET

TEXT ·tiles32(SB), NOSPLIT, $0-64
	ALL_TILES(S4, 256)

TEXT ·tiles64(SB), NOSPLIT, $0-64
	ALL_TILES(D2, 512)

TEXT ·blendEights(SB), NOSPLIT, $0-64
	MOVD  dst+0(FP), R0
	MOVD  x+8(FP), R1
	MOVD  gate+16(FP), R2
	MOVD  p+24(FP), R3
	MOVD  q+32(FP), R4
	MOVD  old+40(FP), R5
	MOVWU alpha+48(FP), R6
	MOVWU beta+52(FP), R7
	MOVD  count+56(FP), R8
	VDUP  R6, V16.S4
	VDUP  R7, V17.S4

eight:
	VLD1.P 32(R1), [V2.S4, V3.S4]
	VMOV   V17.B16, V0.B16
	VMOV   V17.B16, V1.B16
	VFMLA  V16.S4, V2.S4, V0.S4
	VFMLA  V16.S4, V3.S4, V1.S4
	CBZ    R2, gated
	VLD1.P 32(R2), [V2.S4, V3.S4]
	MUL4(2, 0, 0)
	MUL4(3, 1, 1)

gated:
	CBZ    R3, paired
	VLD1.P 32(R3), [V2.S4, V3.S4]
	VLD1.P 32(R4), [V4.S4, V5.S4]
	VFMLA  V2.S4, V4.S4, V0.S4
	VFMLA  V3.S4, V5.S4, V1.S4

paired:
	CBZ    R5, added
	VLD1.P 32(R5), [V2.S4, V3.S4]
	ADD4(2, 0, 0)
	ADD4(3, 1, 1)

added:
	VST1.P [V0.S4, V1.S4], 32(R0)
	SUB    $1, R8
	CBNZ   R8, eight
	RET

#define DOT_COLUMN(p, upper, lower) \
	VLD1.P 16(p), [V10.S4];         \
	VFMLA  V8.S4, V10.S4, upper.S4; \
	VFMLA  V9.S4, V10.S4, lower.S4

#define ZERO(v) VEOR v.B16, v.B16, v.B16

TEXT ·eightDots(SB), NOSPLIT, $0-64
	MOVD sums+0(FP), R0
	MOVD a0+8(FP), R1
	MOVD a1+16(FP), R2
	MOVD b0+24(FP), R3
	MOVD b1+32(FP), R4
	MOVD b2+40(FP), R5
	MOVD b3+48(FP), R6
	MOVD count+56(FP), R7
	ZERO(V0); ZERO(V1); ZERO(V2); ZERO(V3); ZERO(V4); ZERO(V5); ZERO(V6); ZERO(V7)

four:
	VLD1.P 16(R1), [V8.S4]
	VLD1.P 16(R2), [V9.S4]
	DOT_COLUMN(R3, V0, V4)
	DOT_COLUMN(R4, V1, V5)
	DOT_COLUMN(R5, V2, V6)
	DOT_COLUMN(R6, V3, V7)
	SUB    $1, R7
	CBNZ   R7, four
	PAIRS4(1, 0, 0); PAIRS4(3, 2, 2); PAIRS4(2, 0, 0)
	PAIRS4(5, 4, 4); PAIRS4(7, 6, 6); PAIRS4(6, 4, 1)
	VST1   [V0.S4, V1.S4], (R0)
	RET

TEXT ·transposeFours(SB), NOSPLIT, $0-32
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD rows+16(FP), R2
	MOVD cols+24(FP), R3
	LSL  $2, R2, R4
	LSL  $2, R3, R5
	LSR  $2, R2
	LSR  $2, R3
	CBZ  R2, done
	CBZ  R3, done

strip:
	MOVD R0, R6
	MOVD R1, R7
	MOVD R3, R8

square:
	MOVD   R7, R9
	VLD1.P (R9)(R5), [V0.S4]
	VLD1.P (R9)(R5), [V1.S4]
	VLD1.P (R9)(R5), [V2.S4]
	VLD1   (R9), [V3.S4]

	// Two perfect shuffles transpose the square.
	VZIP1  V2.S4, V0.S4, V4.S4
	VZIP2  V2.S4, V0.S4, V5.S4
	VZIP1  V3.S4, V1.S4, V6.S4
	VZIP2  V3.S4, V1.S4, V7.S4
	VZIP1  V6.S4, V4.S4, V0.S4
	VZIP2  V6.S4, V4.S4, V1.S4
	VZIP1  V7.S4, V5.S4, V2.S4
	VZIP2  V7.S4, V5.S4, V3.S4
	VST1.P [V0.S4], (R6)(R4)
	VST1.P [V1.S4], (R6)(R4)
	VST1.P [V2.S4], (R6)(R4)
	VST1.P [V3.S4], (R6)(R4)
	ADD    $16, R7
	SUB    $1, R8
	CBNZ   R8, square
	ADD    $16, R0
	ADD    R5<<2, R1
	SUB    $1, R2
	CBNZ   R2, strip

done:
	RET

// The formulas and their names are those of decay and tanh in gen/activations.go. V16 to V23 hold tanhConstants.
TEXT ·tanhFours(SB), NOSPLIT, $0-32
	MOVD    y+0(FP), R0
	MOVD    d1+8(FP), R1
	MOVD    x+16(FP), R2
	MOVD    count+24(FP), R3
	MOVD    $·tanhConstants(SB), R4
	VLD4R.P 16(R4), [V16.S4, V17.S4, V18.S4, V19.S4]
	VLD4R   (R4), [V20.S4, V21.S4, V22.S4, V23.S4]
	MOVW    $0x80000000, R4
	VDUP    R4, V24.S4

four:
	VLD1.P 16(R2), [V0.S4]
	VORR   V24.B16, V0.B16, V1.B16
	MAX4(16, 1, 1)                 // r
	VMOV   V17.B16, V2.B16
	VFMLA  V18.S4, V1.S4, V2.S4    // shifted
	SUB4(17, 2, 3)                 // n
	VFMLS  V19.S4, V3.S4, V1.S4
	VSHL   $23, V2.S4, V2.S4       // power
	MUL4(1, 1, 3)
	VMOV   V20.B16, V4.B16
	VFMLA  V21.S4, V3.S4, V4.S4
	VMOV   V22.B16, V3.B16
	VFMLA  V4.S4, V1.S4, V3.S4
	VMOV   V22.B16, V4.B16
	VFMLA  V3.S4, V1.S4, V4.S4     // a
	MUL4(4, 2, 5)                  // above
	SUB4(1, 4, 6)                  // below
	SUB4(2, 23, 2)
	VEOR   V24.B16, V1.B16, V1.B16
	VFMLA  V4.S4, V2.S4, V1.S4     // rest
	ADD4(6, 5, 6)
	DIV4(6, 23, 6)                 // q
	MUL4(6, 1, 1)                  // size
	VAND   V24.B16, V0.B16, V0.B16
	VEOR   V1.B16, V0.B16, V0.B16
	VST1.P [V0.S4], 16(R0)
	CBZ    R1, next
	ADD4(5, 5, 5)
	MUL4(6, 5, 5)
	VFMLA  V1.S4, V5.S4, V5.S4
	VST1.P [V5.S4], 16(R1)

next:
	SUB  $1, R3
	CBNZ R3, four
	RET
