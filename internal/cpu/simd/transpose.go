//go:build (amd64 || arm64) && !purego

package simd

// blockTranspose completes a kernel that takes only whole blocks of so many rows and columns.
func blockTranspose[T Float](kernel func(dst, src *T, rows, cols int), high, wide int) func(dst, src []T, rows, cols int) {
	return func(dst, src []T, rows, cols int) {
		kernel(first(dst, rows*cols), first(src, rows*cols), rows, cols)
		transposeFrom(dst, src, rows, cols, rows&^(high-1), 0)
		transposeFrom(dst, src, rows, cols, 0, cols&^(wide-1))
	}
}
