//go:build !arm64 || purego

package simd

func addTiles[T Float](_ *panel[T], _, _ []T, _, _, _, _, _ int) (done int) { return 0 }

func finishInVectors[T Float](_ *Fused[T], _, _ []T, _, _ int, _ bool) bool { return false }
