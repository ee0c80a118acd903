package hvp

import (
	"bytes"
	"fmt"
	"slices"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp/internal/tape"
	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// variable is a node whose numbers move between Gorgonia's values and flat,
// row-major slices. It keeps the shape because Node.Shape allocates.
type variable struct {
	node  *gorgonia.Node
	shape tensor.Shape
	dtype tensor.Dtype
	size  int
	// value is its place on the tape, if it is a leaf.
	value tape.Value
}

func newVariable(n *gorgonia.Node) variable {
	shape := n.Shape()
	return variable{node: n, shape: shape, dtype: n.Dtype(), size: sizeOf(shape)}
}

// check reports why value can't stand for v, if it can't.
func (v variable) check(value gorgonia.Value) error {
	dense, isDense := value.(*tensor.Dense)
	if value == nil || isDense && dense == nil {
		return fmt.Errorf("node %q has no value; give it one with gorgonia.WithValue or gorgonia.Let, or Bind it if it is an input", v.node.Name())
	}
	if value.Dtype() != v.dtype {
		return fmt.Errorf("node %q needs %v, not %v; make the value in the graph's dtype", v.node.Name(), v.dtype, value.Dtype())
	}
	if shape := value.Shape(); !slices.Equal(shape, v.shape) && !(shape.Eq(v.shape) || v.size == 1 && sizeOf(shape) == 1) {
		cure := "give it a value of that shape, or build the graph for the other"
		if len(shape) > 0 && len(shape) == len(v.shape) && shape[0] < v.shape[0] && slices.Equal(shape[1:], v.shape[1:]) {
			cure = fmt.Sprintf("the graph fixes the batch size, so drop a short last batch, or fill it up to %d rows with other samples", v.shape[0])
		}
		return fmt.Errorf("node %q needs shape %v, not %v; %s", v.node.Name(), v.shape, shape, cure)
	}
	if _, isScalar := value.(gorgonia.Scalar); !isScalar && (!isDense || dense.IsMasked()) {
		return fmt.Errorf("node %q needs a dense tensor without a mask", v.node.Name())
	}
	return nil
}

// read copies value to dst.
func (v variable) read(dst []float64, value gorgonia.Value) error {
	if err := v.check(value); err != nil {
		return err
	}
	switch value := value.(type) {
	case *gorgonia.F32:
		dst[0] = float64(*value)
	case *gorgonia.F64:
		dst[0] = float64(*value)
	case *tensor.Dense:
		if v.dtype == tensor.Float32 {
			gather(simd.Best32(), dst[:v.size], value.Float32s(), value)
		} else {
			gather(simd.Best64(), dst[:v.size], value.Float64s(), value)
		}
	}
	return nil
}

// write copies src into the node's own value, which must have passed check.
func (v variable) write(src []float64) {
	switch value := v.node.Value().(type) {
	case *gorgonia.F32:
		*value = gorgonia.F32(src[0])
	case *gorgonia.F64:
		*value = gorgonia.F64(src[0])
	case *tensor.Dense:
		if v.dtype == tensor.Float32 {
			scatter(simd.Best32(), value.Float32s(), src[:v.size], value)
		} else {
			scatter(simd.Best64(), value.Float64s(), src[:v.size], value)
		}
	}
}

// holds reports whether the node's value is what write makes of x. It works through block, which stays in the cache.
func (v variable) holds(x []float64, block []float32) bool {
	if v.check(v.node.Value()) != nil {
		return false
	}
	switch value := v.node.Value().(type) {
	case *gorgonia.F32:
		return *value == gorgonia.F32(x[0])
	case *gorgonia.F64:
		return *value == gorgonia.F64(x[0])
	}
	dense := v.node.Value().(*tensor.Dense)
	switch {
	case !isRowMajor(dense):
		for i := range x {
			if at := offset(dense, i); v.dtype == tensor.Float32 && dense.GetF32(at) != float32(x[i]) || v.dtype == tensor.Float64 && dense.GetF64(at) != x[i] {
				return false
			}
		}
		return true
	case v.dtype == tensor.Float64:
		return sameBits(dense.Float64s()[:len(x)], x)
	}
	for at := 0; at < len(x); at += len(block) {
		rounded := block[:min(len(block), len(x)-at)]
		simd.Best32().Load(rounded, x[at:])
		if !sameBits(dense.Float32s()[at:][:len(rounded)], rounded) {
			return false
		}
	}
	return true
}

// sameBits is several times as fast as slices.Equal.
func sameBits[T simd.Float](a, b []T) bool {
	bytesOf := func(x []T) []byte {
		return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(x[0])))
	}
	return bytes.Equal(bytesOf(a), bytesOf(b))
}

func gather[T simd.Float](k *simd.Kernels[T], dst []float64, backing []T, t *tensor.Dense) {
	if isRowMajor(t) {
		k.Store(dst, backing)
		return
	}
	for i := range dst {
		dst[i] = float64(backing[offset(t, i)])
	}
}

func scatter[T simd.Float](k *simd.Kernels[T], backing []T, src []float64, t *tensor.Dense) {
	if isRowMajor(t) {
		k.Load(backing[:len(src)], src)
		return
	}
	for i, x := range src {
		backing[offset(t, i)] = T(x)
	}
}

// isRowMajor reports whether t's elements lie in order at the start of its backing array.
// Slices and lazy transposes don't.
func isRowMajor(t *tensor.Dense) bool {
	want := 1
	for axis, d := range slices.Backward(t.Shape()) {
		if d > 1 && stride(t, axis) != want {
			return false
		}
		want *= d
	}
	return true
}

// offset returns where t's backing array holds the element that is ith in row-major order.
func offset(t *tensor.Dense, i int) int {
	at := 0
	for axis, d := range slices.Backward(t.Shape()) {
		at += i % d * stride(t, axis)
		i /= d
	}
	return at
}

// stride allows for row and column vectors, which may have one stride for their two axes.
func stride(t *tensor.Dense, axis int) int {
	strides := t.Strides()
	if len(strides) == 0 {
		return 1
	}
	return strides[min(axis, len(strides)-1)]
}
