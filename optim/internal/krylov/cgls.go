// Package krylov holds the matrix-free solvers of package optim. Each works on
// a workspace that it keeps, so a solve allocates nothing.
package krylov

// Map writes the product of a matrix with v to dst.
type Map func(dst, v []float64)

// roundOff is the relative size below which a float64 residual is noise.
const roundOff = 1e-15

// CGLS solves the least-squares problem
//
//	minimise ‖A·x − b‖
//
// for any A, by conjugate gradients on the normal equations AᵀA·x = Aᵀb, without forming AᵀA. It is also called CGNR.
// See Hestenes and Stiefel, "Methods of Conjugate Gradients for Solving Linear Systems" (1952).
type CGLS struct {
	// Residual is b − A·x after a solve.
	Residual []float64
	// Limit, if set, ends a solve once ‖x‖ exceeds it. ‖x‖ only grows from one iteration to the next.
	Limit float64

	normal, search, image []float64
}

// NewCGLS returns a solver for a matrix of the given size.
func NewCGLS(rows, cols int) *CGLS {
	return &CGLS{Residual: make([]float64, rows), image: make([]float64, rows), normal: make([]float64, cols), search: make([]float64, cols)}
}

// Solve minimises ‖A·x − b‖ from x = 0, which leads to the shortest minimiser if
// A is singular. It stops after maxIterations, or once ‖Aᵀ(b − A·x)‖ has shrunk by
// tolerance. An iteration costs one product with A and one with Aᵀ.
func (c *CGLS) Solve(x []float64, a, aT Map, b []float64, maxIterations int, tolerance float64) (iterations int) {
	clear(x)
	copy(c.Residual, b)
	tolerance = max(tolerance, roundOff)
	// square estimates ‖A‖² from below.
	var first, previous, square float64
	for ; iterations < maxIterations && (c.Limit == 0 || Norm(x) <= c.Limit); iterations++ {
		aT(c.normal, c.Residual)
		gamma := dot(c.normal, c.normal)
		if iterations == 0 {
			first = gamma
		}
		// Iterations on a residual that is orthogonal to A's range within rounding would blow up.
		if gamma <= tolerance*tolerance*first || iterations > 0 && gamma <= roundOff*roundOff*square*dot(c.Residual, c.Residual) {
			break
		}
		if iterations == 0 {
			c.search, c.normal = c.normal, c.search
		} else {
			addScaled(c.search, c.normal, gamma/previous, c.search)
		}
		a(c.image, c.search)
		curvature := dot(c.image, c.image)
		if curvature == 0 {
			break
		}
		addScaled(x, x, gamma/curvature, c.search)
		addScaled(c.Residual, c.Residual, -gamma/curvature, c.image)
		if iterations+1 < maxIterations {
			previous, square = gamma, max(square, curvature/dot(c.search, c.search))
		}
	}
	return iterations
}
