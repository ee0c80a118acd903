// Package krylov holds the matrix-free solvers of package optim. Each works on
// a workspace that it keeps, so a solve allocates nothing.
package krylov

// Map writes the product of a matrix with v to dst.
type Map func(dst, v []float64) error

// roundOff is the relative size below which a float64 residual is noise.
const roundOff = 1e-15

// CGLS is conjugate gradients on the normal equations AᵀA·x = Aᵀb.
type CGLS struct {
	// Residual is b − A·x after a solve.
	Residual []float64
	// Limit, if set, ends a solve once ‖x‖ exceeds it. ‖x‖ only grows from round to round.
	Limit float64

	normal, search, image []float64
}

// NewCGLS returns a solver for a matrix of the given size.
func NewCGLS(rows, cols int) *CGLS {
	return &CGLS{Residual: make([]float64, rows), image: make([]float64, rows), normal: make([]float64, cols), search: make([]float64, cols)}
}

// Solve minimises ‖A·x − b‖ from x = 0, which leads to the shortest minimiser if
// A is singular. It stops after maxRounds, or once ‖Aᵀ(b − A·x)‖ has shrunk by
// tolerance. A round costs one product with A and one with Aᵀ.
func (c *CGLS) Solve(x []float64, a, aT Map, b []float64, maxRounds int, tolerance float64) (rounds int, err error) {
	clear(x)
	clear(c.search)
	copy(c.Residual, b)
	tolerance = max(tolerance, roundOff)
	// square estimates ‖A‖² from below.
	var first, previous, square float64
	for ; rounds < maxRounds && (c.Limit == 0 || Norm(x) <= c.Limit); rounds++ {
		if err := aT(c.normal, c.Residual); err != nil {
			return rounds, err
		}
		gamma := dot(c.normal, c.normal)
		if rounds == 0 {
			first, previous = gamma, gamma
		}
		// Rounds on a residual that is orthogonal to A's range within rounding would blow up.
		if gamma <= tolerance*tolerance*first || gamma <= roundOff*roundOff*square*dot(c.Residual, c.Residual) {
			break
		}
		addScaled(c.search, c.normal, gamma/previous, c.search)
		if err := a(c.image, c.search); err != nil {
			return rounds, err
		}
		curvature := dot(c.image, c.image)
		if curvature == 0 {
			break
		}
		addScaled(x, x, gamma/curvature, c.search)
		addScaled(c.Residual, c.Residual, -gamma/curvature, c.image)
		previous, square = gamma, max(square, curvature/dot(c.search, c.search))
	}
	return rounds, nil
}
