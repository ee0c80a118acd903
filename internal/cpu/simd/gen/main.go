// Command gen writes the AVX2 and AVX-512 kernels of package simd. It is a
// module of its own so that users of nashgan don't depend on avo. Run it with
// `go generate ./internal/cpu/simd`.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The bytes in a vector register of AVX2 and of AVX-512.
const ymm, zmm = 32, 64

type (
	op  = operand.Op
	mem = operand.Mem
	vec = reg.VecVirtual
)

// target holds all that differs between the kernels of each element type and vector size.
// Operands are in Go's order: the destination comes last.
type target struct {
	size, vector          int // in bytes
	add, sub, mul, div    func(...op)
	max, sqrt, shift      func(...op)
	fma, horner, splat    func(...op) // fma: d += a·b; horner: d = d·b + a
	hornerLess            func(...op) // d = d·b − a
	addScalar, moveScalar func(...op)
	zipLow, zipHigh       func(...op)
	compare, blend        func(...op)

	tailMasks mem
	constants map[uint64]mem
}

func main() {
	b.ConstraintExpr("amd64,!purego")

	// A window into these ones and zeros masks any tail.
	tailMasks := b.GLOBL("tailMasks", attr.RODATA|attr.NOPTR)
	for i := 0; i < zmm; i += 8 {
		b.DATA(i, operand.U64(math.MaxUint64))
	}
	b.DATA(2*zmm-8, operand.U64(0))

	for _, t := range []target{{
		size: 4, add: b.VADDPS, sub: b.VSUBPS, mul: b.VMULPS, div: b.VDIVPS, max: b.VMAXPS, sqrt: b.VSQRTPS, shift: b.VPSLLD,
		fma: b.VFMADD231PS, horner: b.VFMADD213PS, hornerLess: b.VFMSUB213PS, splat: b.VBROADCASTSS,
		addScalar: b.VADDSS, moveScalar: b.VMOVSS, zipLow: b.VUNPCKLPS, zipHigh: b.VUNPCKHPS,
		compare: b.VCMPPS, blend: b.VBLENDMPS,
	}, {
		size: 8, add: b.VADDPD, sub: b.VSUBPD, mul: b.VMULPD, div: b.VDIVPD, max: b.VMAXPD, sqrt: b.VSQRTPD, shift: b.VPSLLQ,
		fma: b.VFMADD231PD, horner: b.VFMADD213PD, hornerLess: b.VFMSUB213PD, splat: b.VBROADCASTSD,
		addScalar: b.VADDSD, moveScalar: b.VMOVSD, zipLow: b.VUNPCKLPD, zipHigh: b.VUNPCKHPD,
		compare: b.VCMPPD, blend: b.VBLENDMPD,
	}} {
		t.tailMasks, t.constants = tailMasks, map[uint64]mem{}
		for _, t.vector = range []int{zmm, ymm} {
			t.product()
			t.elementwise()
			t.activations()
			t.meanSquares()
			t.choices()
			t.stencil()
			t.stencilDots()
			t.mix()
			if t.dots(); t.size == 8 {
				t.vectors()
				t.adam()
			}
		}
		// Shuffles and memory bound a transpose, so AVX-512 shares it.
		t.transpose()
	}
	b.Generate()
}

// text starts a kernel, such as mul32x8 for 8 lanes of float32. Its parameters may name the element type as %[1]s.
func (t target) text(name, params string) {
	signature := fmt.Sprintf("func("+params+")%.0[1]s", fmt.Sprint("float", 8*t.size))
	b.TEXT(fmt.Sprintf("%s%dx%d", name, 8*t.size, t.vector/t.size), attr.NOSPLIT, signature)
	b.Pragma("noescape")
}

func finish() {
	b.VZEROUPPER()
	b.RET()
}

// constant returns a register with x in every lane. It stores one element and spreads it, since
// the linker would lay a whole vector across two cache lines.
func (t target) constant(x float64) vec {
	word := math.Float64bits(x)
	if t.size == 4 {
		word = uint64(math.Float32bits(float32(x)))
	}
	if _, ok := t.constants[word]; !ok {
		t.constants[word] = b.GLOBL(fmt.Sprintf("f%d_%x", 8*t.size, word), attr.RODATA|attr.NOPTR)
		b.DATA(0, operand.U64(word))
	}
	return t.apply(t.splat, t.constants[word])
}

func (t target) register() vec {
	if t.vector == zmm {
		return b.ZMM()
	}
	return b.YMM()
}

// apply emits instruction with a fresh destination, and returns that.
func (t target) apply(instruction func(...op), sources ...op) vec {
	v := t.register()
	instruction(append(sources, v)...)
	return v
}

func param(name string) reg.Register { return b.Load(b.Param(name), b.GP64()) }

// bytesParam loads a count of elements as a count of bytes.
func (t target) bytesParam(name string) reg.Register {
	r := param(name)
	b.IMUL3Q(operand.U8(t.size), r, r)
	return r
}

// splatParam loads a number into every lane, straight from memory. Load would use an SSE instruction, which costs hundreds of cycles after a wide one.
func (t target) splatParam(name string) vec {
	param, err := b.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return t.apply(t.splat, param.Addr)
}

func copyOf(r op) reg.Register {
	c := b.GP64()
	b.MOVQ(r, c)
	return c
}

// unlessZero emits body, to be skipped if r is 0.
func unlessZero(label string, r reg.Register, body func()) {
	b.TESTQ(r, r)
	b.JZ(operand.LabelRef(label))
	body()
	b.Label(label)
}

// whileAtLeast repeats body and takes step off left, for as long as left ≥ step.
func whileAtLeast(label string, left reg.Register, step int, body func()) {
	b.CMPQ(left, operand.U32(step))
	b.JL(operand.LabelRef(label + "_done"))
	b.Label(label)
	body()
	b.SUBQ(operand.U32(step), left)
	if step == 1 {
		b.JNZ(operand.LabelRef(label))
	} else {
		b.CMPQ(left, operand.U32(step))
		b.JGE(operand.LabelRef(label))
	}
	b.Label(label + "_done")
}

// lanes moves whole vectors, or with a mask their first lanes only.
type lanes struct {
	target
	mask op
}

// ifTail runs body on the last bytes of a row, fewer than a vector, if there are any.
func (t target) ifTail(label string, left reg.Register, body func(lanes)) {
	unlessZero(label, left, func() { body(t.firstBytes(left)) })
}

// firstBytes returns the lanes of a vector's first count bytes.
func (t target) firstBytes(count reg.Register) lanes {
	window := b.GP64()
	b.LEAQ(t.tailMasks.Offset(zmm), window)
	b.SUBQ(count, window)
	mask := t.apply(b.VMOVUPS, mem{Base: window})
	if t.vector == ymm {
		return lanes{t, mask}
	}
	bits := b.K()
	b.VPMOVD2M(mask, bits)
	return lanes{t, bits}
}

func (l lanes) load(m mem) vec {
	v := l.register()
	switch {
	case l.mask == nil:
		b.VMOVUPS(m, v)
	case l.vector == zmm:
		b.VMOVUPS_Z(m, l.mask, v)
	default:
		b.VMASKMOVPS(m, l.mask, v)
	}
	return v
}

// source returns m as an operand of arithmetic.
func (l lanes) source(m mem) op {
	if l.mask == nil {
		return m
	}
	return l.load(m)
}

func (l lanes) store(v op, m mem) {
	switch {
	case l.mask == nil:
		b.VMOVUPS(v, m)
	case l.vector == zmm:
		b.VMOVUPS(v, l.mask, m)
	default:
		b.VMASKMOVPS(v, l.mask, m)
	}
}
