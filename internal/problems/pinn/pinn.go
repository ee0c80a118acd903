// Package pinn holds physics-informed nets: differential equations, each with the losses that users write for them.
package pinn

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
)

// Loss is a way to ask for small residuals.
type Loss string

const (
	// Critic has a net bet on the residuals (Zeng et al., 2023).
	Critic Loss = "critic"
	// Squares is their mean square, and has no second player.
	Squares Loss = "squares"
	// Multipliers gives each residual a multiplier.
	Multipliers Loss = "multipliers"
	// Lagrangian squares the equation's residuals, and gives the boundary's multipliers.
	Lagrangian Loss = "lagrangian"
)

// Problem is an equation, and how it is posed.
type Problem struct {
	Equation
	Loss Loss
	// Fresh draws new points for each batch.
	Fresh, Float32 bool
	// Hidden lists the net's layers, by default two of 16. Grid is the number of points along a side, by default 20.
	Hidden []int
	Grid   int
}

// Model is a problem's graph. Its fields are the arguments of adversarial.New.
type Model struct {
	Loss    *G.Node
	X, Y    G.Nodes
	Batches adversarial.Batches

	problem Problem
	graph   *G.ExprGraph
	dtype   tensor.Dtype
	seed    uint64
	net     *nn.MLP
	// inside and edge hold the points, and source and given the right-hand sides there.
	inside, edge, source, given *G.Node
	// predicted is u at the points of test.
	test, predicted *G.Node
}

// side is the number of test points along each axis.
const side = 32

// Build returns the model at its first weights.
func (p Problem) Build(seed uint64) *Model {
	if p.Grid = cmp.Or(p.Grid, 20); p.Hidden == nil {
		p.Hidden = []int{16, 16}
	}
	m := &Model{problem: p, graph: G.NewGraph(), dtype: G.Float64, seed: seed}
	if p.Float32 {
		m.dtype = G.Float32
	}
	m.net = m.mlp("u", slices.Concat([]int{2}, p.Hidden, []int{1})...)
	inside, edge := p.Grid*p.Grid, 4*p.Grid
	m.inside, m.source, m.edge, m.given = m.zeros("inside", inside, 2), m.zeros("source", inside, 1), m.zeros("edge", edge, 2), m.zeros("given", edge, 1)
	if m.draw(0, 0); p.Fresh {
		m.Batches = func(step, slot int) error { m.draw(step, slot); return nil }
	}
	u := G.Must(m.net.Apply(m.inside))
	along := func(n *G.Node, j int) *G.Node { return column(G.Must(hvp.Gradient(n, m.inside)), j) }
	x, y := along(u, 0), along(u, 1)
	equation := sub(p.operator(derivatives{u, x, y, along(x, 0), along(y, 1)}), m.source)
	m.X, m.test = m.net.Params(), m.zeros("test", side*side, 2)
	m.predicted = G.Must(m.net.Apply(m.test))
	m.pose(equation, sub(G.Must(m.net.Apply(m.edge)), m.given))
	return m
}

func (m *Model) pose(equation, boundary *G.Node) {
	bets := G.Nodes{equation, boundary}
	switch m.problem.Loss {
	case Critic:
		critic := m.mlp("critic", 2, 24, 24, 2)
		bets, m.Y = G.Nodes{column(G.Must(critic.Apply(m.inside)), 0), column(G.Must(critic.Apply(m.edge)), 1)}, critic.Params()
	case Multipliers:
		bets = G.Nodes{m.zeros("on the equation", equation.Shape()...), m.zeros("on the boundary", boundary.Shape()...)}
		m.Y = bets
	case Lagrangian:
		bets[1] = m.zeros("on the boundary", boundary.Shape()...)
		m.Y = bets[1:]
	}
	m.Loss = add(G.Must(G.Mean(prod(bets[0], equation))), G.Must(G.Mean(prod(bets[1], boundary))))
}

func column(n *G.Node, j int) *G.Node {
	return G.Must(G.Reshape(G.Must(G.Slice(n, nil, G.S(j))), tensor.Shape{n.Shape()[0], 1}))
}

func (m *Model) mlp(name string, widths ...int) *nn.MLP {
	net, err := nn.NewMLP(m.graph, name, m.dtype, widths, nn.GlorotNormal(m.seed, 1))
	if err != nil {
		panic(err)
	}
	return net
}

func (m *Model) zeros(name string, shape ...int) *G.Node {
	return G.NewMatrix(m.graph, m.dtype, G.WithName(name), G.WithShape(shape...), G.WithInit(G.Zeroes()))
}

func setRow(n *G.Node, row int, values ...float64) {
	for j, v := range values {
		switch data := n.Value().Data().(type) {
		case []float32:
			data[row*len(values)+j] = float32(v)
		case []float64:
			data[row*len(values)+j] = v
		}
	}
}

// draw puts a random point in each cell of a grid, and in each stretch of the boundary.
func (m *Model) draw(step, slot int) {
	p, rng := m.problem, rand.New(rand.NewPCG(m.seed, uint64(step)<<16+uint64(slot)))
	in := func(cell, cells int) float64 { return 2*(float64(cell)+rng.Float64())/float64(cells) - 1 }
	for i := range p.Grid * p.Grid {
		x, y := in(i%p.Grid, p.Grid), in(i/p.Grid, p.Grid)
		if setRow(m.inside, i, x, y); p.source != nil {
			setRow(m.source, i, p.source(x, y))
		}
	}
	sides := 4
	if p.evolves {
		sides = 3
	}
	for i := range 4 * p.Grid {
		s := in(i/sides, (4*p.Grid+sides-1)/sides)
		point := [...][2]float64{{s, -1}, {-1, s}, {1, s}, {s, 1}}[i%sides]
		setRow(m.edge, i, point[:]...)
		setRow(m.given, i, p.solution(point[0], point[1]))
	}
}

// RelativeError is ‖u − solution‖/‖solution‖ on a grid, for the weights that the nodes hold.
func (m *Model) RelativeError() (float64, error) {
	want := make([]float64, side*side)
	for i := range want {
		x, y := float64(i%side*2+1)/side-1, float64(i/side*2+1)/side-1
		setRow(m.test, i, x, y)
		want[i] = m.problem.solution(x, y)
	}
	got, err := adversarial.Sample(m.predicted, len(want), nil)
	if err != nil {
		return 0, err
	}
	var miss, size float64
	for i, u := range want {
		miss, size = math.Hypot(miss, got.At(i, 0)-u), math.Hypot(size, u)
	}
	return miss / size, nil
}
