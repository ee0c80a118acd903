package suite

import (
	"math"

	G "gorgonia.org/gorgonia"
)

// poisson is Δu = −2·sin x·cos y on [−2, 2]², with u given on the boundary, for a tanh net u.
type poisson struct {
	builder
	net mlp
	// inside and edge hold the points, and equation and boundary the residuals there.
	inside, edge, equation, boundary *G.Node
}

func poissonSolution(x, y float64) float64 { return math.Sin(x) * math.Cos(y) }

func newPoisson(seed uint64) poisson {
	const grid, onEdge = 12, 48
	p := poisson{builder: newBuilder(seed, G.Float64)}
	p.net, p.inside, p.edge = p.mlp("u", G.Tanh, 2, 16, 16, 1), p.matrix("inside", grid*grid, 2), p.matrix("edge", onEdge, 2)
	source, given := p.matrix("source", grid*grid, 1), p.matrix("given", onEdge, 1)
	// There is one random point in each cell of a grid.
	for i := range grid * grid {
		x, y := 4*(float64(i%grid)+p.rng.Float64())/grid-2, 4*(float64(i/grid)+p.rng.Float64())/grid-2
		setRow(p.inside, i, x, y)
		setRow(source, i, -2*poissonSolution(x, y))
	}
	for i := range onEdge {
		x, y := 16*float64(i/4)/onEdge-2, -2.0
		for range i % 4 {
			x, y = -y, x
		}
		setRow(p.edge, i, x, y)
		setRow(given, i, poissonSolution(x, y))
	}
	p.equation, p.boundary = sub(p.laplacian(), source), sub(p.net.apply(p.edge), given)
	return p
}

// laplacian carries the two slopes and the Laplacian forward through the layers, since a second gorgonia.Grad would be wrong.
func (p poisson) laplacian() (laplacian *G.Node) {
	rows, value := p.inside.Shape()[0], p.inside
	slopes := [2]*G.Node{p.matrix("along x", rows, 2), p.matrix("along y", rows, 2)}
	for i := range rows {
		setRow(slopes[0], i, 1, 0)
		setRow(slopes[1], i, 0, 1)
	}
	last := len(p.net.weights) - 2
	for l := 0; l < last; l += 2 {
		w := p.net.weights[l]
		value = G.Must(G.Tanh(addRow(G.Must(G.Mul(value, w)), p.net.weights[l+1])))
		dx, dy, steepness := G.Must(G.Mul(slopes[0], w)), G.Must(G.Mul(slopes[1], w)), sub(constant(1, value), square(value))
		bend := times(-2, prod(value, add(square(dx), square(dy))))
		if l > 0 {
			bend = add(bend, G.Must(G.Mul(laplacian, w)))
		}
		laplacian, slopes = prod(steepness, bend), [2]*G.Node{prod(steepness, dx), prod(steepness, dy)}
	}
	return G.Must(G.Mul(laplacian, p.net.weights[last]))
}

// relativeError is ‖u − solution‖/‖solution‖ at fresh points.
func (p poisson) relativeError() float64 {
	points, size := p.matrix("fresh", 64, 2), 0.0
	draw := func(i int) float64 {
		x, y := 4*p.rng.Float64()-2, 4*p.rng.Float64()-2
		setRow(points, i, x, y)
		size += math.Pow(poissonSolution(x, y), 2) / testRows
		return poissonSolution(x, y)
	}
	squared := meanOver(p.net.apply(points), draw, squaredError)
	return math.Sqrt(squared / size)
}

// competitivePINN is that of Zeng et al. (2023), on a full batch: a critic bets on the residuals.
func competitivePINN(seed uint64) game {
	p := newPoisson(seed)
	critic := p.mlp("critic", G.Tanh, 2, 24, 24, 2)
	bet := func(points, residual *G.Node, output int) *G.Node {
		return mean(prod(G.Must(G.Slice(critic.apply(points), nil, G.S(output))), G.Must(G.Ravel(residual))))
	}
	return game{loss: add(bet(p.inside, p.equation, 0), bet(p.edge, p.boundary, 1)), x: p.net.weights, y: critic.weights, score: p.relativeError}
}
