//go:build !(amd64 || arm64) || purego

package simd

func all32() []*Kernels[float32] { return []*Kernels[float32]{portable[float32]()} }

func all64() []*Kernels[float64] { return []*Kernels[float64]{portable[float64]()} }
