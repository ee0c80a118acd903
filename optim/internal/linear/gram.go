package linear

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// A tile has side×side elements, and a product takes depth terms at a time. Its operands then stay in the near caches.
const side, depth = 48, 128

// Gram is the matrix of the inner products of n vectors, with a Cholesky factor of it plus a shift. It keeps the upper triangle,
// in tiles. It is several times as fast as gonum's, and doesn't allocate.
type Gram struct {
	n, tiles int
	// The factor is the upper triangular U with UᵀU = matrix + shift·I.
	matrix, factor []float64
	// panels has a stretch of all vectors, and padded a right-hand side.
	panels, padded []float64
	kernels        *simd.Kernels[float64]
}

// NewGram returns room for n vectors.
func NewGram(n int) *Gram {
	tiles := (n + side - 1) / side
	size := tiles * (tiles + 1) / 2 * side * side
	return &Gram{
		n: n, tiles: tiles, matrix: simd.Make[float64](size), factor: simd.Make[float64](size),
		panels: simd.Make[float64](tiles * side * depth), padded: make([]float64, tiles*side), kernels: simd.Best64(),
	}
}

func tile(of []float64, i, j int) []float64 { return of[(j*(j+1)/2+i)*side*side:][:side*side] }

// addProduct adds aᵀ·b to a tile. Both have k rows.
func (g *Gram) addProduct(dst, a, b []float64, k int) {
	g.kernels.Fused(dst, &simd.Fused[float64]{Shape: simd.Shape{M: side, N: side, K: k}, Terms: simd.Terms[float64]{A: a, B: b}, TransposeA: true}, true)
}

// Set takes the vectors from a row-major matrix: its columns, or else its rows.
func (g *Gram) Set(a []float64, columns bool) {
	clear(g.matrix)
	length := len(a) / g.n
	for from := 0; from < length; from += depth {
		k := min(depth, length-from)
		for j := range g.tiles {
			panel, count := g.panels[j*side*depth:][:side*k], min(side, g.n-j*side)
			if count < side {
				clear(panel)
			}
			for e := 0; columns && e < k; e++ {
				copy(panel[e*side:][:count], a[(from+e)*g.n+j*side:])
			}
			for v := 0; !columns && v < count; v++ {
				for e, element := range a[(j*side+v)*length+from:][:k] {
					panel[e*side+v] = element
				}
			}
			for i := range j + 1 {
				g.addProduct(tile(g.matrix, i, j), g.panels[i*side*depth:], panel, k)
			}
		}
	}
}

// AddColumn adds column j of another symmetric matrix.
func (g *Gram) AddColumn(j int, column []float64) {
	for i, element := range column[:j+1] {
		tile(g.matrix, i/side, j/side)[i%side*side+j%side] += element
	}
}

// Factor prepares Solve. It reports whether the shifted matrix is positive definite, as far as rounding shows.
func (g *Gram) Factor(shift float64) bool {
	copy(g.factor, g.matrix)
	negated := g.panels[:side*side]
	for k := range g.tiles {
		pivot := tile(g.factor, k, k)
		for i := range side {
			pivot[i*side+i] += shift
		}
		for j := k; j < g.tiles; j++ {
			own := tile(g.factor, k, j)
			if !g.eliminate(own, pivot, j == k) {
				return false
			}
			g.kernels.Scale(negated, own, -1, false)
			for i := k + 1; i <= j; i++ {
				g.addProduct(tile(g.factor, i, j), tile(g.factor, k, i), negated, side)
			}
		}
	}
	return true
}

// LastPivot returns the square of the factor's last element: the shift, and about how much of the last vector the others leave unexplained.
func (g *Gram) LastPivot() float64 {
	last := g.n - 1
	root := tile(g.factor, last/side, last/side)[last%side*(side+1)]
	return root * root
}

// eliminate turns a tile into its part of the factor, row by row. pivot is the diagonal tile to its left, or the tile itself.
func (g *Gram) eliminate(own, pivot []float64, isPivot bool) bool {
	above := g.padded[:side]
	for i := range side {
		row := own[i*side:][:side]
		for e := range i {
			above[e] = -pivot[e*side+i]
		}
		if i > 0 {
			g.kernels.Product(row, above, own, simd.Shape{M: 1, N: side, K: i}, true)
		}
		diagonal := pivot[i*side+i]
		if isPivot {
			clear(row[:i])
			diagonal = math.Sqrt(diagonal)
		}
		if !(diagonal > 0) {
			return false
		}
		g.kernels.Scale(row, row, 1/diagonal, false)
	}
	return true
}

// Solve replaces v by (matrix + shift·I)⁻¹·v.
func (g *Gram) Solve(v []float64) {
	clear(g.padded[copy(g.padded, v):])
	part := func(i int) []float64 { return g.padded[i*side:][:side] }
	// Each solved part is kept negated, so that a product which adds takes it off the others.
	for j := range g.tiles {
		own, pivot := part(j), tile(g.factor, j, j)
		for i := range j {
			g.kernels.Product(own, part(i), tile(g.factor, i, j), simd.Shape{M: 1, N: side, K: side}, true)
		}
		for i := range side {
			own[i] /= -pivot[i*side+i]
			g.kernels.Scale(own[i+1:], pivot[i*side+i+1:], own[i], true)
		}
	}
	for i := g.tiles - 1; i >= 0; i-- {
		own, pivot := part(i), tile(g.factor, i, i)
		for j := i + 1; j < g.tiles; j++ {
			g.kernels.Dots(own, &simd.Terms[float64]{A: tile(g.factor, i, j), B: part(j)}, simd.Shape{M: side, N: 1, K: side}, true)
		}
		for e := side - 1; e >= 0; e-- {
			own[e] = -(own[e] + simd.Dot(own[e+1:], pivot[e*side+e+1:])) / pivot[e*side+e]
		}
	}
	copy(v, g.padded)
}
