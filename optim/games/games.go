// Package games holds small games with known answers, for trying out package
// optim. Each has state and serves one goroutine, as every optim.Game does.
package games

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Planar is a game with one variable for each player.
type Planar struct {
	// Nash lists its strict local Nash points, to five decimals or better.
	Nash [][]float64

	derivatives func(x, y float64) jet
	last        jet
}

// jet is a function of x and y with its first two derivatives, at one point.
type jet struct{ f, x, y, xx, xy, yy float64 }

func (a jet) times(b jet) jet {
	return jet{
		a.f * b.f, a.x*b.f + a.f*b.x, a.y*b.f + a.f*b.y,
		a.xx*b.f + 2*a.x*b.x + a.f*b.xx, a.xy*b.f + a.x*b.y + a.y*b.x + a.f*b.xy, a.yy*b.f + 2*a.y*b.y + a.f*b.yy,
	}
}

func (a jet) plus(b jet) jet {
	return jet{a.f + b.f, a.x + b.x, a.y + b.y, a.xx + b.xx, a.xy + b.xy, a.yy + b.yy}
}

// Toy returns the game of Gupta et al., f = −exp(−0.01(x² + y²))·((0.3x² + y)² + (0.5y² + x)²).
// The paper prints it without the minus, but only with it has it the three Nash points that the
// paper counts. Gradient descent-ascent is also drawn to (−1.31653, −1.22427), which is not Nash.
func Toy() *Planar {
	return &Planar{
		Nash: [][]float64{{-12.47660, -8.67793}, {-11.42665, 8.00430}, {12.39501, -6.37283}},
		derivatives: func(x, y float64) jet {
			e, p, q := -math.Exp(-0.01*(x*x+y*y)), -0.02*x, -0.02*y
			a, b := jet{f: 0.3*x*x + y, x: 0.6 * x, y: 1, xx: 0.6}, jet{f: 0.5*y*y + x, x: 1, y: y, yy: 1}
			return jet{e, p * e, q * e, (p*p - 0.02) * e, p * q * e, (q*q - 0.02) * e}.times(a.times(a).plus(b.times(b)))
		},
	}
}

// CESP returns the game of Adolphs et al., f = 2x² + y² + 4xy + (4/3)y³ − y⁴/4.
// Gradient descent-ascent is drawn to the origin, which is not Nash.
func CESP() *Planar {
	return &Planar{
		Nash: [][]float64{{-2 - math.Sqrt2, 2 + math.Sqrt2}},
		derivatives: func(x, y float64) jet {
			return jet{2*x*x + y*y + 4*x*y + y*y*y*(4.0/3-y/4), 4*x + 4*y, 2*y + 4*x + y*y*(4-y), 4, 4, 2 + y*(8-3*y)}
		},
	}
}

// Dims returns 1 and 1.
func (g *Planar) Dims() (nx, ny int) { return 1, 1 }

// Grad writes ∇f(z) to dst and returns f(z).
func (g *Planar) Grad(dst, z []float64) (f float64, err error) {
	if err := checkLengths(dst, z, 2); err != nil {
		return 0, err
	}
	g.last = g.derivatives(z[0], z[1])
	dst[0], dst[1] = g.last.x, g.last.y
	return g.last.f, nil
}

// HessVec writes ∇²f·v at the z of the last Grad.
func (g *Planar) HessVec(dst, v []float64) error {
	if err := checkLengths(dst, v, 2); err != nil {
		return err
	}
	dst[0], dst[1] = g.last.xx*v[0]+g.last.xy*v[1], g.last.xy*v[0]+g.last.yy*v[1]
	return nil
}

// Matrix is the game f = xᵀAy − τ·(H(x) − H(y)), where H is the entropy.
type Matrix struct {
	a           *mat.Dense
	temperature float64
	z           []float64
}

// NewMatrix returns the game of a copy of a, at temperature τ. At 0 it is bilinear.
// Above 0 it is meant for two simplices, where its one Nash point is the quantal response equilibrium.
func NewMatrix(a mat.Matrix, temperature float64) *Matrix {
	rows, cols := a.Dims()
	return &Matrix{mat.DenseCopyOf(a), temperature, make([]float64, rows+cols)}
}

// Dims returns the size of A.
func (g *Matrix) Dims() (nx, ny int) { return g.a.Dims() }

// couple writes (A·vy, Aᵀ·vx).
func (g *Matrix) couple(dst, v []float64) {
	nx, _ := g.Dims()
	clear(dst)
	for i := range nx {
		dst[i] = simd.Dot(g.a.RawRowView(i), v[nx:])
		if v[i] != 0 {
			simd.Combine(dst[nx:], v[i], g.a.RawRowView(i), 1, dst[nx:])
		}
	}
}

// weight returns the factor of z[i]·log z[i] in f.
func (g *Matrix) weight(i int) float64 {
	if nx, _ := g.Dims(); i >= nx {
		return -g.temperature
	}
	return g.temperature
}

// Grad writes ∇f(z) to dst and returns f(z).
func (g *Matrix) Grad(dst, z []float64) (f float64, err error) {
	if err := checkLengths(dst, z, len(g.z)); err != nil {
		return 0, err
	}
	copy(g.z, z)
	g.couple(dst, z)
	f = floats.Dot(dst, z) / 2
	for i := 0; i < len(z) && g.temperature != 0; i++ {
		f += g.weight(i) * z[i] * math.Log(z[i])
		dst[i] += g.weight(i) * (math.Log(z[i]) + 1)
	}
	return f, nil
}

// HessVec writes ∇²f·v at the z of the last Grad.
func (g *Matrix) HessVec(dst, v []float64) error {
	if err := checkLengths(dst, v, len(g.z)); err != nil {
		return err
	}
	g.couple(dst, v)
	for i := 0; i < len(v) && g.temperature != 0; i++ {
		dst[i] += g.weight(i) * v[i] / g.z[i]
	}
	return nil
}

func checkLengths(dst, v []float64, n int) error {
	if len(dst) != n || len(v) != n {
		return fmt.Errorf("games: the vectors have %d and %d elements; both need %d", len(dst), len(v), n)
	}
	return nil
}
