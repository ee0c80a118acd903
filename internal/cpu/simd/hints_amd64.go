//go:build !purego

package simd

import "unsafe"

// Fetch starts to bring x into this core's cache, where a kernel would wait for one line after another.
func Fetch[T Float](x []T) { fetch(span(x)) }

// Claim is Fetch for memory that this core will write, and that another may hold.
func Claim[T Float](x []T) { claim(span(x)) }

func span[T Float](x []T) (first unsafe.Pointer, bytes int) {
	return unsafe.Pointer(unsafe.SliceData(x)), len(x) * int(unsafe.Sizeof(x[0]))
}

//go:noescape
func fetch(first unsafe.Pointer, bytes int)

//go:noescape
func claim(first unsafe.Pointer, bytes int)
