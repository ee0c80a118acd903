//go:build !purego

package simd

func all32() []*Kernels[float32] { return withNEON[float32](4) }

func all64() []*Kernels[float64] { return withNEON[float64](2) }

func withNEON[T Float](lanes int) []*Kernels[T] {
	k := portable[T]()
	k.Name, k.Lanes, k.product = "neon", lanes, portableProduct[T](true)
	return []*Kernels[T]{portable[T](), k}
}

// addTiles adds four rows of a·b to sums, in as many of width columns as fill whole tiles, and returns that number. b's rows are n apart.
func addTiles[T Float](sums *panel[T], a, b []T, aRow, aCol, n, depth, width int) (done int) {
	pa, pb := first(a, 3*aRow+(depth-1)*aCol+1), first(b, (depth-1)*n+width)
	switch c := any(&sums[0][0]).(type) {
	case *float32:
		tiles32(c, any(pa).(*float32), any(pb).(*float32), 4*aRow, 4*aCol, 4*n, depth, width/8)
		done = width &^ 7
	case *float64:
		tiles64(c, any(pa).(*float64), any(pb).(*float64), 8*aRow, 8*aCol, 8*n, depth, width/4)
		done = width &^ 3
	}
	return done
}

// A tile is four rows of two vectors. The strides are in bytes.

//go:noescape
func tiles32(sums, a, b *float32, aRow, aCol, bRow, depth, tiles int)

//go:noescape
func tiles64(sums, a, b *float64, aRow, aCol, bRow, depth, tiles int)
