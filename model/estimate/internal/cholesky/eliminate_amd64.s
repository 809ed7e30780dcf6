//go:build !noasm

#include "textflag.h"

// func eliminateAVX(x *Lanes, weights []float64, rows []Lanes, scale float64)
TEXT ·eliminateAVX(SB), NOSPLIT, $0-64
	MOVQ    x+0(FP), DI
	MOVQ    weights_base+8(FP), SI
	MOVQ    weights_len+16(FP), CX
	MOVQ    rows_base+32(FP), DX
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1
	TESTQ   CX, CX
	JZ      done

loop:
	VBROADCASTSD (SI), Y2
	VMULPD       (DX), Y2, Y3
	VMULPD       32(DX), Y2, Y4
	VSUBPD       Y3, Y0, Y0
	VSUBPD       Y4, Y1, Y1
	ADDQ         $8, SI
	ADDQ         $64, DX
	DECQ         CX
	JNZ          loop

done:
	VBROADCASTSD scale+56(FP), Y2
	VMULPD       Y2, Y0, Y0
	VMULPD       Y2, Y1, Y1
	VMOVUPD      Y0, (DI)
	VMOVUPD      Y1, 32(DI)
	VZEROUPPER
	RET
