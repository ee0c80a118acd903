package simd

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Make returns n zeros. A long vector lies on pages of 2 MiB, if the system has them: on small ones, a pass over it often waits for the page tables.
func Make[T Float](n int) []T {
	const page = 2 << 20
	size := int(unsafe.Sizeof(T(0)))
	if n*size < page/2 {
		return make([]T, n)
	}
	pages := (n*size + page - 1) / page * page
	memory := make([]T, (pages+page)/size)
	memory = memory[int(-uintptr(unsafe.Pointer(&memory[0]))%page)/size:]
	_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&memory[0])), pages), unix.MADV_HUGEPAGE) // It is only advice.
	return memory[:n:n]
}
