package rules

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

const (
	// The sketch has about as many rows as a step's iterations take products.
	sketchRank, mostIterations = 256, 60
	// mostSketched bounds its memory.
	mostSketched = 1 << 26
)

// sketchedCG solves a [gaussSystem] by products alone. A net's Jacobian A has few large singular values, which a
// few random combinations B of its rows catch. So (BᵀB + shift·I)⁻¹ preconditions CG, where the shift stands for what B misses.
type sketchedCG struct {
	*gaussSystem
	// b is B. inner is B·Bᵀ, and reduced has an element for each of its rows.
	b, reduced                      []float64
	inner                           *linear.Gram
	noise                           rng.Stream
	remainder, scaled, search, bent []float64
	// enough is the tolerance. The first solve at a damping sets it, since the corrections that follow can start far larger than the step is worth.
	enough float64
}

func newSketchedCG(s *gaussSystem) *sketchedCG {
	n := s.field.NX
	rank := max(1, min(sketchRank, n, s.rows, mostSketched/n))
	return &sketchedCG{
		gaussSystem: s, b: simd.Make[float64](rank * n), reduced: make([]float64, rank), inner: linear.NewGram(rank), noise: rng.New(0, rng.Solver),
		remainder: make([]float64, n), scaled: make([]float64, n), search: make([]float64, n), bent: make([]float64, n),
	}
}

func (c *sketchedCG) row(i int) []float64 { return c.b[i*c.field.NX:][:c.field.NX] }

// sketch draws B, with the same combinations at each point.
func (c *sketchedCG) sketch() {
	c.noise.Seek(0, 0)
	for i := range c.reduced {
		c.noise.Normal(c.image)
		floats.Scale(1/math.Sqrt(float64(len(c.reduced))), c.image)
		c.timesT(c.row(i), c.image)
	}
	c.inner.Set(c.b, false)
}

func (c *sketchedCG) damp() bool {
	c.enough = 0
	// Under this shift Woodbury's formula is lost in rounding.
	least := max(c.damping, 1e-13*simd.Dot(c.b, c.b))
	return c.inner.Factor(least) && c.inner.Factor(c.inner.LastPivot())
}

// precondition writes scaled from remainder by Woodbury's formula, and returns their product.
func (c *sketchedCG) precondition() float64 {
	for i := range c.reduced {
		c.reduced[i] = simd.Dot(c.row(i), c.remainder)
	}
	c.inner.Solve(c.reduced)
	copy(c.scaled, c.remainder)
	for i, share := range c.reduced {
		c.kernels.Scale(c.scaled, c.row(i), -share, true)
	}
	return simd.Dot(c.scaled, c.remainder)
}

// bend writes the system's matrix times v to bent.
func (c *sketchedCG) bend(v []float64) {
	curved, image := c.product(v, nil)
	simd.Combine(c.bent, 1, curved, c.damping, v)
	copy(c.image, image)
	back, _ := c.product(nil, c.image)
	floats.Add(c.bent, back)
}

// solve improves d. It fails if the damping turns out too small.
func (c *sketchedCG) solve(d, rho []float64) bool {
	c.timesT(c.remainder, rho)
	simd.Combine(c.remainder, -1, c.remainder, -1, c.g)
	c.bend(d)
	floats.Sub(c.remainder, c.bent)
	square := c.precondition()
	if c.enough == 0 {
		c.enough = 1e-6 * square
	}
	copy(c.search, c.scaled)
	for round := 0; round < mostIterations && square > c.enough && c.field.Err == nil; round++ {
		c.solves++
		c.bend(c.search)
		curvature, before := simd.Dot(c.search, c.bent), square
		if !(curvature > 0) {
			return false
		}
		floats.AddScaled(d, square/curvature, c.search)
		floats.AddScaled(c.remainder, -square/curvature, c.bent)
		square = c.precondition()
		simd.Combine(c.search, 1, c.scaled, square/before, c.search)
	}
	return true
}
