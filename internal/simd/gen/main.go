// Command gen writes the AVX2+FMA kernels of package simd. It is a module of
// its own so that users of nashgan don't depend on avo. Run it with
// `go generate ./internal/simd`.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const vectorBytes = 32

type (
	op  = operand.Op
	mem = operand.Mem
	vec = reg.VecVirtual
)

// dtype holds all that differs between the float32 and the float64 kernels.
// Operands are in Go's order: the destination comes last.
type dtype struct {
	bits                  int
	add, sub, mul, div    func(...op)
	max, compare, shift   func(...op)
	fma, horner, splat    func(...op) // fma: d += a·b; horner: d = d·b + a
	addScalar, moveScalar func(...op)
	blend                 func(mask, set, clear, dst op)
	addPairs              func(a, b, dst op)

	tailMasks mem
	constants map[uint64]mem
}

func main() {
	b.ConstraintExpr("amd64,!purego")

	// A window into these ones and zeros masks any tail.
	tailMasks := b.GLOBL("tailMasks", attr.RODATA|attr.NOPTR)
	for i := 0; i < vectorBytes; i += 8 {
		b.DATA(i, operand.U64(math.MaxUint64))
	}
	b.DATA(2*vectorBytes-8, operand.U64(0))

	for _, t := range []dtype{{
		bits: 32, add: b.VADDPS, sub: b.VSUBPS, mul: b.VMULPS, div: b.VDIVPS,
		max: b.VMAXPS, compare: b.VCMPPS, shift: b.VPSLLD,
		fma: b.VFMADD231PS, horner: b.VFMADD213PS, splat: b.VBROADCASTSS,
		addScalar: b.VADDSS, moveScalar: b.VMOVSS, blend: b.VBLENDVPS, addPairs: b.VHADDPS,
	}, {
		bits: 64, add: b.VADDPD, sub: b.VSUBPD, mul: b.VMULPD, div: b.VDIVPD,
		max: b.VMAXPD, compare: b.VCMPPD, shift: b.VPSLLQ,
		fma: b.VFMADD231PD, horner: b.VFMADD213PD, splat: b.VBROADCASTSD,
		addScalar: b.VADDSD, moveScalar: b.VMOVSD, blend: b.VBLENDVPD, addPairs: b.VHADDPD,
	}} {
		t.tailMasks, t.constants = tailMasks, map[uint64]mem{}
		t.product()
		t.dots()
		t.elementwise()
		t.activations()
	}
	b.Generate()
}

func (t dtype) size() int { return t.bits / 8 }

// text starts a kernel. Its parameters may name the element type as %[1]s.
func (t dtype) text(name, params string) {
	signature := fmt.Sprintf("func("+params+")", fmt.Sprintf("float%d", t.bits))
	b.TEXT(fmt.Sprintf("%s%d", name, t.bits), attr.NOSPLIT, signature)
	b.Pragma("noescape")
}

// constant returns a vector in memory with x in every lane.
func (t dtype) constant(x float64) mem {
	word := math.Float64bits(x)
	if t.bits == 32 {
		word = uint64(math.Float32bits(float32(x))) * (1<<32 + 1)
	}
	if _, ok := t.constants[word]; !ok {
		t.constants[word] = b.GLOBL(fmt.Sprintf("f%d_%016x", t.bits, word), attr.RODATA|attr.NOPTR)
		for i := 0; i < vectorBytes; i += 8 {
			b.DATA(i, operand.U64(word))
		}
	}
	return t.constants[word]
}

func param(name string) reg.Register { return b.Load(b.Param(name), b.GP64()) }

// bytesParam loads a count of elements as a count of bytes.
func (t dtype) bytesParam(name string) reg.Register {
	r := param(name)
	b.IMUL3Q(operand.U8(t.size()), r, r)
	return r
}

// jumpUnlessAdd jumps to label if the kernel is to overwrite its destination.
func jumpUnlessAdd(label string) {
	add := b.Load(b.Param("add"), b.GP8())
	b.TESTB(add, add)
	b.JZ(operand.LabelRef(label))
}

// whileAtLeast repeats body and takes step off left, for as long as left ≥ step.
func whileAtLeast(label string, left reg.Register, step int, body func()) {
	b.CMPQ(left, operand.U32(step))
	b.JL(operand.LabelRef(label + "_done"))
	b.Label(label)
	body()
	b.SUBQ(operand.U32(step), left)
	b.CMPQ(left, operand.U32(step))
	b.JGE(operand.LabelRef(label))
	b.Label(label + "_done")
}

// lanes moves whole vectors, or with a mask their first lanes only.
type lanes struct{ mask vec }

// ifTail runs body on the last bytes of a row, fewer than a vector, if there are any.
func (t dtype) ifTail(label string, left reg.Register, body func(lanes)) {
	b.TESTQ(left, left)
	b.JZ(operand.LabelRef(label))
	window, mask := b.GP64(), b.YMM()
	b.LEAQ(t.tailMasks.Offset(vectorBytes), window)
	b.SUBQ(left, window)
	b.VMOVUPS(mem{Base: window}, mask)
	body(lanes{mask})
	b.Label(label)
}

func (l lanes) loadTo(m mem, v vec) {
	if l.mask == nil {
		b.VMOVUPS(m, v)
	} else {
		b.VMASKMOVPS(m, l.mask, v)
	}
}

func (l lanes) load(m mem) vec {
	v := b.YMM()
	l.loadTo(m, v)
	return v
}

func (l lanes) store(v vec, m mem) {
	if l.mask == nil {
		b.VMOVUPS(v, m)
	} else {
		b.VMASKMOVPS(v, l.mask, m)
	}
}

func copyOf(r op) reg.Register {
	c := b.GP64()
	b.MOVQ(r, c)
	return c
}

// apply emits instruction with a fresh destination, and returns that.
func apply(instruction func(...op), sources ...op) vec {
	v := b.YMM()
	instruction(append(sources, v)...)
	return v
}

func finish() {
	b.VZEROUPPER()
	b.RET()
}
