// Package families generates random games on which the solvers are compared.
package families

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim"
	"github.com/nashgan/nashgan/optim/games"
)

// Family makes games with n variables for each player, and a start for each.
type Family struct {
	Name string
	New  func(rng *rand.Rand, n int) (game optim.Game, start []float64)
}

// All returns every family.
func All() []Family {
	return []Family{
		{"rotated CESP games", rotatedSum(games.CESP)},
		{"rotated toy games", rotatedSum(games.Toy)},
		{"coupled double wells", doubleWells},
		{"ill-conditioned quadratics", quadratics},
	}
}

func uniform(rng *rand.Rand, n int, limit float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = limit * (2*rng.Float64() - 1)
	}
	return v
}

func gaussian(rng *rand.Rand, n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() / math.Sqrt(float64(n)) }, m)
	return m
}

// rotated is a game whose players each see their variables turned. That keeps its Nash points Nash.
type rotated struct {
	optim.Game
	turn    [2]mat.Dense
	in, out []float64
}

// rotate returns the turned game, and z as it sees it.
func rotate(rng *rand.Rand, inner optim.Game, z []float64) (optim.Game, []float64) {
	g := &rotated{Game: inner, in: make([]float64, len(z)), out: make([]float64, len(z))}
	for p := range g.turn {
		var qr mat.QR
		qr.Factorize(gaussian(rng, len(z)/2))
		qr.QTo(&g.turn[p])
	}
	turned := make([]float64, len(z))
	g.outward(turned, z)
	return g, turned
}

func (g *rotated) inward(v []float64) []float64 {
	n := len(v) / 2
	for i := range g.in {
		g.in[i] = floats.Dot(g.turn[i/n].RawRowView(i%n), v[i/n*n:][:n])
	}
	return g.in
}

func (g *rotated) outward(dst, v []float64) {
	n := len(v) / 2
	clear(dst)
	for i, x := range v {
		floats.AddScaled(dst[i/n*n:][:n], x, g.turn[i/n].RawRowView(i%n))
	}
}

func (g *rotated) Grad(dst, z []float64) (float64, error) {
	f, err := g.Game.Grad(g.out, g.inward(z))
	g.outward(dst, g.out)
	return f, err
}

func (g *rotated) HessVec(dst, v []float64) error {
	err := g.Game.HessVec(g.out, g.inward(v))
	g.outward(dst, g.out)
	return err
}

// sum adds up planar games, each with a weight and variables of its own.
type sum struct {
	parts   []*games.Planar
	weights []float64
	in, out [2]float64
}

// rotatedSum weights its copies from ½ to 2, and starts each in [−10, 10]².
func rotatedSum(part func() *games.Planar) func(*rand.Rand, int) (optim.Game, []float64) {
	return func(rng *rand.Rand, n int) (optim.Game, []float64) {
		g := new(sum)
		for _, u := range uniform(rng, n, 1) {
			g.parts, g.weights = append(g.parts, part()), append(g.weights, math.Exp2(u))
		}
		return rotate(rng, g, uniform(rng, 2*n, 10))
	}
}

func (g *sum) Dims() (nx, ny int) { return len(g.parts), len(g.parts) }

func (g *sum) each(dst, v []float64, call func(part *games.Planar) (float64, error)) (total float64, err error) {
	n := len(g.parts)
	for i, part := range g.parts {
		g.in = [2]float64{v[i], v[n+i]}
		f, err := call(part)
		if err != nil {
			return 0, err
		}
		total, dst[i], dst[n+i] = total+g.weights[i]*f, g.weights[i]*g.out[0], g.weights[i]*g.out[1]
	}
	return total, nil
}

func (g *sum) Grad(dst, z []float64) (float64, error) {
	return g.each(dst, z, func(part *games.Planar) (float64, error) { return part.Grad(g.out[:], g.in[:]) })
}

func (g *sum) HessVec(dst, v []float64) error {
	_, err := g.each(dst, v, func(part *games.Planar) (float64, error) { return 0, part.HessVec(g.out[:], g.in[:]) })
	return err
}

// separable is f = xᵀAy + Σ own(i, xᵢ) − Σ own(n + i, yᵢ).
type separable struct {
	*games.Matrix
	own   func(i int, t float64) (value, slope, bend float64)
	bends []float64
}

func (g *separable) Grad(dst, z []float64) (float64, error) {
	f, err := g.Matrix.Grad(dst, z)
	for i, t := range z {
		sign := float64(1 - 2*(2*i/len(z)))
		value, slope, bend := g.own(i, t)
		f, dst[i], g.bends[i] = f+sign*value, dst[i]+sign*slope, sign*bend
	}
	return f, err
}

func (g *separable) HessVec(dst, v []float64) error {
	err := g.Matrix.HessVec(dst, v)
	for i, bend := range g.bends {
		dst[i] += bend * v[i]
	}
	return err
}

// doubleWells puts each variable in a well (t² − 1)²/4, and couples the players with a strength from 0.1 to 0.6.
func doubleWells(rng *rand.Rand, n int) (optim.Game, []float64) {
	a := gaussian(rng, n)
	a.Scale(0.1+0.5*rng.Float64(), a)
	well := func(_ int, t float64) (value, slope, bend float64) {
		return (t*t - 1) * (t*t - 1) / 4, t * (t*t - 1), 3*t*t - 1
	}
	return &separable{games.NewMatrix(a, 0), well, make([]float64, 2*n)}, uniform(rng, 2*n, 2)
}

// quadratics have curvatures from 1 down to between 1e-2 and 1e-6, a coupling as weak as 1e-3, and their Nash point at the origin.
func quadratics(rng *rand.Rand, n int) (optim.Game, []float64) {
	a, decades, bends := gaussian(rng, n), 2+4*rng.Float64(), make([]float64, 2*n)
	a.Scale(math.Pow(10, -3*rng.Float64()), a)
	for i, rank := range rng.Perm(2 * n) {
		bends[i] = math.Pow(10, -decades*float64(rank)/float64(2*n-1))
	}
	bowl := func(i int, t float64) (value, slope, bend float64) {
		return bends[i] * t * t / 2, bends[i] * t, bends[i]
	}
	return rotate(rng, &separable{games.NewMatrix(a, 0), bowl, make([]float64, 2*n)}, uniform(rng, 2*n, 10))
}
