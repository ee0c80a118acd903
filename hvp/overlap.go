package hvp

import (
	"fmt"
	"slices"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// checkApart refuses parameters that share memory. Each would write its own update there, and all but the last would be lost.
// It compares them only if a value has moved since it last did.
func (g *players) checkApart() error {
	params := g.program.params
	if slices.EqualFunc(params, g.program.apart, func(v variable, known [2]uintptr) bool { return v.span() == known }) {
		return nil
	}
	for i, a := range params {
		for _, b := range params[:i] {
			if a.overlaps(b) {
				return fmt.Errorf("parameters %q and %q share their memory, so one's update would overwrite the other's; "+
					"to tie weights, use one node in both places; otherwise give each node a value of its own", b.node.Name(), a.node.Name())
			}
		}
	}
	g.program.apart = g.program.apart[:0]
	for _, v := range params {
		g.program.apart = append(g.program.apart, v.span())
	}
	return nil
}

// span returns the addresses between which v's value lies.
func (v variable) span() [2]uintptr {
	var start uintptr
	switch value := v.node.Value().(type) {
	case *tensor.Dense:
		return [2]uintptr{value.Uintptr(), value.Uintptr() + value.MemSize()}
	case *gorgonia.F32:
		start = uintptr(unsafe.Pointer(value))
	case *gorgonia.F64:
		start = uintptr(unsafe.Pointer(value))
	}
	return [2]uintptr{start, start + v.dtype.Size()}
}

func (v variable) address(i int) uintptr {
	start := v.span()[0]
	if dense, ok := v.node.Value().(*tensor.Dense); ok {
		return start + uintptr(offset(dense, i))*v.dtype.Size()
	}
	return start
}

func (v variable) overlaps(other variable) bool {
	if a, b := v.span(), other.span(); a[1] <= b[0] || b[1] <= a[0] {
		return false
	}
	// Views, such as two columns of a matrix, may interleave and share nothing.
	taken := map[uintptr]bool{}
	for i := range v.size {
		taken[v.address(i)] = true
	}
	for i := range other.size {
		if taken[other.address(i)] {
			return true
		}
	}
	return false
}
