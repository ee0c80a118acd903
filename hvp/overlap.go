package hvp

import (
	"fmt"
	"unsafe"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// checkApart refuses parameters that share memory. Each would write its own update there, and all but the last would be lost.
func checkApart(params []variable) error {
	for i, a := range params {
		for _, b := range params[:i] {
			if a.overlaps(b) {
				return fmt.Errorf("parameters %q and %q share their memory, so one's update would overwrite the other's; "+
					"to tie weights, use one node in both places; otherwise give each node a value of its own", b.node.Name(), a.node.Name())
			}
		}
	}
	return nil
}

// span returns the addresses between which v's value lies.
func (v variable) span() (start, end uintptr) {
	switch value := v.node.Value().(type) {
	case *tensor.Dense:
		return value.Uintptr(), value.Uintptr() + value.MemSize()
	case *gorgonia.F32:
		start = uintptr(unsafe.Pointer(value))
	case *gorgonia.F64:
		start = uintptr(unsafe.Pointer(value))
	}
	return start, start + v.dtype.Size()
}

func (v variable) address(i int) uintptr {
	start, _ := v.span()
	if dense, ok := v.node.Value().(*tensor.Dense); ok {
		return start + uintptr(offset(dense, i))*v.dtype.Size()
	}
	return start
}

func (v variable) overlaps(other variable) bool {
	start, end := v.span()
	if otherStart, otherEnd := other.span(); end <= otherStart || otherEnd <= start {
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
