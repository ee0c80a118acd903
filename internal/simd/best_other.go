//go:build !amd64 || purego

package simd

// Best32 returns the fastest float32 kernels that this CPU runs.
func Best32() *Kernels[float32] { return portable[float32]() }

// Best64 returns the fastest float64 kernels that this CPU runs.
func Best64() *Kernels[float64] { return portable[float64]() }
