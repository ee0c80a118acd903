package pinn

import (
	"math"

	G "gorgonia.org/gorgonia"
)

// Equation is operator(u) = source on the square [−1, 1]², with u given on its sides.
type Equation struct {
	Name string
	// evolves means that the second coordinate is time, so nothing is given at its end.
	evolves  bool
	operator func(u derivatives) *G.Node
	solution func(x, y float64) float64
	// source is nil for zero.
	source func(x, y float64) float64
}

// derivatives has a column each for u and its derivatives, with a row for each point.
type derivatives struct{ u, x, y, xx, yy *G.Node }

// Equations lists equations whose solutions have closed forms.
func Equations() []Equation {
	const pi, viscosity = math.Pi, 0.05
	hill := func(x, y float64) float64 { return math.Exp(x/2) * math.Sin(2*y) }
	wave := func(x, y float64) float64 { return math.Sin(pi*x) * math.Sin(2*pi*y) }
	front := func(x, t float64) float64 { return math.Sin(2*x) * math.Cos(t) }
	return []Equation{
		{
			Name: "poisson", operator: func(d derivatives) *G.Node { return add(d.xx, d.yy) },
			solution: hill, source: func(x, y float64) float64 { return -3.75 * hill(x, y) },
		},
		{
			Name: "helmholtz", operator: func(d derivatives) *G.Node { return add(add(d.xx, d.yy), d.u) },
			solution: wave, source: func(x, y float64) float64 { return (1 - 5*pi*pi) * wave(x, y) },
		},
		{
			Name: "allen-cahn", evolves: true,
			operator: func(d derivatives) *G.Node { return add(sub(d.y, times(0.1, d.xx)), sub(G.Must(G.Cube(d.u)), d.u)) },
			solution: front, source: func(x, t float64) float64 {
				u := front(x, t)
				return -math.Sin(2*x)*math.Sin(t) + u*u*u - 0.6*u
			},
		},
		{
			Name: "burgers", evolves: true,
			operator: func(d derivatives) *G.Node { return sub(add(d.y, prod(d.u, d.x)), times(viscosity, d.xx)) },
			// This is Cole and Hopf's transform of one decaying mode of the heat equation.
			solution: func(x, t float64) float64 {
				mode := math.Exp(-viscosity * pi * pi * (t + 1))
				return -2 * viscosity * pi * mode * math.Sin(pi*x) / (1.1 - mode*math.Cos(pi*x))
			},
		},
	}
}

func add(a, b *G.Node) *G.Node  { return G.Must(G.Add(a, b)) }
func sub(a, b *G.Node) *G.Node  { return G.Must(G.Sub(a, b)) }
func prod(a, b *G.Node) *G.Node { return G.Must(G.HadamardProd(a, b)) }

func times(factor float64, a *G.Node) *G.Node {
	if a.Dtype() == G.Float32 {
		return G.Must(G.Mul(G.NewConstant(float32(factor)), a))
	}
	return G.Must(G.Mul(G.NewConstant(factor), a))
}
