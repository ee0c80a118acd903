//go:build !amd64 || purego

package simd

// WithoutDenormals calls f. Only the assembly can have a denormal number count as zero there.
func WithoutDenormals(f func()) { f() }
