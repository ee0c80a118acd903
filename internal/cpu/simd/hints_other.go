//go:build !amd64 || purego

package simd

// Fetch and Claim are hints to the cache, which only the assembly gives.
func Fetch[T Float]([]T) {}

// Claim is Fetch for memory that will be written.
func Claim[T Float]([]T) {}
