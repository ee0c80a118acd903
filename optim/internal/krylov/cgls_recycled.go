package krylov

import "gonum.org/v1/gonum/floats"

// RecycledCGLS solves the linear system
//
//	A·x = b
//
// for a square, ill-conditioned A, as one of a series of similar systems. It minimises ‖A·x − b‖ over some given
// directions, such as the earlier solutions, and over those of [CGLS]. It keeps them all, and makes their images
// orthogonal as GCR does, where plain CGLS would lose that to rounding and stall. See Eisenstat, Elman and
// Schultz, "Variational Iterative Methods for Nonsymmetric Systems of Linear Equations" (1983).
type RecycledCGLS struct {
	// Given holds the directions that the caller fills in before each solve. It skips one that is zero.
	Given [][]float64

	directions, images [][]float64
	residual           []float64
}

// NewRecycledCGLS returns a solver of size n, for so many given directions and iterations.
func NewRecycledCGLS(n, given, maxIterations int) *RecycledCGLS {
	c := &RecycledCGLS{residual: make([]float64, n)}
	for range given + maxIterations {
		c.directions, c.images = append(c.directions, make([]float64, n)), append(c.images, make([]float64, n))
	}
	c.Given = c.directions[:given]
	return c
}

// Solve starts from x = 0, and stops once ‖b − A·x‖ ≤ tolerance·‖b‖. It returns the share of ‖b‖ that is left.
// A given direction costs one product with A, and an iteration one with A and one with Aᵀ.
func (c *RecycledCGLS) Solve(x []float64, a, aT Map, b []float64, tolerance float64) (iterations int, left float64, err error) {
	clear(x)
	copy(c.residual, b)
	size := Norm(b)
	if size == 0 {
		return 0, 0, nil
	}
	for k := 0; k < len(c.directions) && Norm(c.residual) > tolerance*size; k++ {
		direction, image := c.directions[k], c.images[k]
		if k >= len(c.Given) {
			iterations++
			if err := aT(direction, c.residual); err != nil {
				return iterations, 1, err
			}
		}
		// At length 1, a product in float32 can't underflow.
		if !divide(direction, Norm(direction)) {
			clear(image)
			continue
		}
		if err := a(image, direction); err != nil {
			return iterations, 1, err
		}
		whole := Norm(image)
		for j := range k {
			overlap := dot(c.images[j], image)
			addScaled(image, image, -overlap, c.images[j])
			addScaled(direction, direction, -overlap, c.directions[j])
		}
		fresh := Norm(image)
		if fresh < leastFresh*whole {
			fresh = 0
		}
		divide(direction, fresh)
		divide(image, fresh)
		weight := dot(image, c.residual)
		addScaled(c.residual, c.residual, -weight, image)
		addScaled(x, x, weight, direction)
	}
	return iterations, Norm(c.residual) / size, nil
}

// leastFresh is the share of an image that must be left after orthogonalisation. Less may be all rounding, in float32.
const leastFresh = 1e-5

// divide divides v by length. If that is too small to divide by, it clears v and returns false.
func divide(v []float64, length float64) bool {
	if length < 1e-300 {
		clear(v)
		return false
	}
	floats.Scale(1/length, v)
	return true
}
