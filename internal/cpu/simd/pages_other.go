//go:build !linux

package simd

// Make returns n zeros. Only Linux is asked for huge pages.
func Make[T Float](n int) []T { return make([]T, n) }
