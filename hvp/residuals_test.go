package hvp

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/residual"
)

// assertJacobian compares the dense Jacobian with differences of the residuals, and with the products.
func assertJacobian(t *testing.T, r residual.Residuals, x []float64, rng *rand.Rand) {
	t.Helper()
	m, n := r.Form().Rows, len(x)
	transposed := mat.NewDense(n, m, normals(rng, n*m))
	ok(0, r.Jacobian(transposed.RawMatrix().Data, x))
	v, u := normals(rng, n), normals(rng, m)
	var image, back mat.VecDense
	image.MulVec(transposed.T(), mat.NewVecDense(n, v))
	back.MulVec(transposed, mat.NewVecDense(m, u))
	difference := func(h float64) []float64 {
		ahead, behind := make([]float64, m), make([]float64, m)
		ok(r.At(ahead, floats.AddScaledTo(make([]float64, n), x, h, v)))
		ok(r.At(behind, floats.AddScaledTo(make([]float64, n), x, -h, v)))
		return floats.ScaleTo(ahead, 0.5/h, floats.SubTo(ahead, ahead, behind))
	}
	got, product := image.RawVector().Data, make([]float64, n+m)
	assertNear(t, "J·v against differences", got, nearer(got, difference(1e-6), difference(1e-5)), 1e-5)
	ok(r.Grad(product, slices.Concat(x, make([]float64, m))))
	ok(0, r.HessVec(product, slices.Concat(v, u)))
	assertNear(t, "the product J·v", product[n:], got, 1e-9)
	ok(0, r.HessVec(product, slices.Concat(make([]float64, n), u)))
	assertNear(t, "the product Jᵀ·u", product[:n], back.RawVector().Data, 1e-9)
}

func TestTheJacobiansOfRandomGraphsAreRight(t *testing.T) {
	all, compared := newGrower(0, tensor.Float64).moveNames(), 0
	all = append(all, slices.Repeat([]string{"Mul", "Slice", "Concat", "Transpose", "BroadcastAdd", "Sum"}, 5)...)
	for seed := range *graphs {
		g := newGrower(seed, tensor.Float64)
		names := []string{pick(g, all...), pick(g, all...), pick(g, all...), pick(g, all...)}
		var f node
		built := attempt(func() {
			g.grow(names...)
			var terms G.Nodes
			for _, n := range g.pool[max(0, len(g.pool)-4):] {
				terms = append(terms, must(G.Mean(must(G.Square(must(G.Tanh(n)))))))
			}
			f = must(G.ReduceAdd(terms))
		})
		game, err := Compile(f, slices.Concat(g.players[:]...), nil)
		if !built || err != nil {
			continue
		}
		game.Redraw(0, 0)
		if r := game.FindResiduals(); r != nil && r.Form().Dense {
			compared++
			t.Run(fmt.Sprint(seed, names), func(t *testing.T) {
				x := game.Params()
				assertJacobian(t, r, x, g.rng)
				rows, half, gradient := make([]float64, r.Form().Rows), make([]float64, len(x)+r.Form().Rows), make([]float64, len(x))
				ok(r.At(rows, x))
				ok(r.Grad(half, slices.Concat(x, rows)))
				ok(game.Grad(gradient, x))
				assertNear(t, "Jᵀ·r against ∇f", half[:len(x)], gradient, 1e-9)
			})
		}
	}
	if 3*compared < int(*graphs) {
		t.Errorf("only %d graphs were compared", compared)
	}
}

// meetingParts has what losses are made of. r is a net's residual in a differential equation, with a row for each point.
type meetingParts struct {
	*grower
	points, u, r node
}

const meetingRows = 12

func newMeetingParts(dtype tensor.Dtype) meetingParts {
	p := meetingParts{grower: newGrower(1, dtype)}
	p.points = p.input(meetingRows, 2)
	p.u = p.net(0, p.points, 1)
	slope := must(G.Sum(must(Gradient(p.u, p.points)), 1))
	p.r = must(G.Add(p.u, must(G.Reshape(slope, tensor.Shape{meetingRows, 1}))))
	return p
}

func (p meetingParts) param(player int, shape ...int) node {
	p.players[player] = append(p.players[player], p.input(shape...))
	return p.players[player][len(p.players[player])-1]
}

func (p meetingParts) net(player int, in node, outputs int) node {
	layer := func(in node, units int) node {
		return must(G.BroadcastAdd(must(G.Mul(in, p.param(player, in.Shape()[1], units))), p.param(player, 1, units), nil, []byte{0}))
	}
	return layer(must(G.Tanh(layer(in, 5))), outputs)
}

func (p meetingParts) critic() node                 { return p.net(1, p.points, 1) }
func (p meetingParts) times(c float64, n node) node { return must(G.Mul(p.constant(c), n)) }

func meanOf(a, b node) node { return must(G.Mean(must(G.HadamardProd(a, b)))) }

func TestEachWayToWriteALossGivesTheSameResiduals(t *testing.T) {
	const lastLayer = 5 + 1
	for name, c := range map[string]struct {
		// The rows' sum of squares is weight times r's mean square.
		weight float64
		bets   int
		loss   func(p meetingParts) node
	}{
		"a mean":           {1, lastLayer, func(p meetingParts) node { return meanOf(p.critic(), p.r) }},
		"the other order":  {1, lastLayer, func(p meetingParts) node { return meanOf(p.r, p.critic()) }},
		"a sum":            {meetingRows, lastLayer, func(p meetingParts) node { return must(G.Sum(must(G.HadamardProd(p.critic(), p.r)))) }},
		"a dot product":    {meetingRows, lastLayer, func(p meetingParts) node { return must(G.Mul(must(G.Ravel(p.critic())), must(G.Ravel(p.r)))) }},
		"a scaled term":    {7, lastLayer, func(p meetingParts) node { return p.times(-7, meanOf(p.critic(), p.r)) }},
		"a bounded critic": {1, lastLayer, func(p meetingParts) node { return meanOf(must(G.Tanh(p.critic())), p.r) }},
		"one of three heads": {1, 3 * lastLayer, func(p meetingParts) node {
			return meanOf(must(G.Slice(p.net(1, p.points, 3), nil, G.S(1))), must(G.Ravel(p.r)))
		}},
		"multiplied out": {1, lastLayer, func(p meetingParts) node {
			b := p.critic()
			return must(G.Sub(meanOf(b, must(G.Add(p.r, p.u))), meanOf(b, p.u)))
		}},
		"a penalized critic": {1, lastLayer, func(p meetingParts) node {
			b := p.critic()
			return must(G.Sub(meanOf(b, p.r), p.times(0.25, meanOf(b, b))))
		}},
		"multipliers": {1, meetingRows, func(p meetingParts) node { return meanOf(p.param(1, meetingRows, 1), p.r) }},
		"a square":    {2, 0, func(p meetingParts) node { return must(G.Mean(must(G.Square(p.r)))) }},
		"a product":   {6, 0, func(p meetingParts) node { return meanOf(p.times(3, p.r), p.r) }},
		"a power":     {2, 0, func(p meetingParts) node { return must(G.Mean(must(G.Pow(p.r, p.constant(2))))) }},
		"a norm":      {2 * meetingRows, 0, func(p meetingParts) node { return must(G.Square(must(G.Norm(must(G.Ravel(p.r)), 0, 2)))) }},
	} {
		for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32} {
			t.Run(fmt.Sprint(name, " in ", dtype), func(t *testing.T) {
				p := newMeetingParts(dtype)
				f := c.loss(p)
				game := ok(Compile(f, p.players[0], p.players[1]))
				r := game.FindResiduals()
				if r == nil {
					t.Fatal("no residuals were found")
				}
				form, z, want := r.Form(), game.Params(), ok(valueOf(p.r))
				if form.Rows != meetingRows || len(form.Bets) != c.bets || form.Constrained {
					t.Fatalf("the form is %+v", form)
				}
				rows := make([]float64, meetingRows)
				ok(r.At(rows, z[:game.nx]))
				assertNear(t, "the sum of squares", []float64{floats.Dot(rows, rows)}, []float64{c.weight * floats.Dot(want, want) / meetingRows}, 1e-5)
				assertJacobian(t, r, z[:game.nx], p.rng)
				if sweeps := r.(*residuals).tapes.Jacobian.Sweeps; sweeps != 1 {
					t.Errorf("the Jacobian takes %d sweeps", sweeps)
				}
				for _, i := range form.Bets {
					z[game.nx+i] = 0
				}
				if f := ok(game.Grad(make([]float64, len(z)), z)); c.bets > 0 && f != 0 {
					t.Errorf("without the bets f is %v", f)
				}
			})
		}
	}
}

func TestALagrangianIsItsParts(t *testing.T) {
	p := newMeetingParts(tensor.Float64)
	shifted := must(G.Add(p.param(1, meetingRows, 1), p.constant(2)))
	budget := must(G.Mul(p.param(1), must(G.Mean(must(G.Sin(p.u))))))
	f := must(G.ReduceAdd(G.Nodes{meanOf(shifted, p.r), budget, meanOf(p.u, p.u), must(G.Mean(must(G.Softplus(p.u))))}))
	game := ok(Compile(f, p.players[0], p.players[1]))
	r, z := game.FindResiduals(), game.Params()
	if form := r.Form(); form.Rows != 2*meetingRows+1 || !form.Constrained || !form.Objective {
		t.Fatalf("the form is %+v", form)
	}
	rows, x, y := make([]float64, r.Form().Rows), z[:game.nx], z[game.nx:]
	objective, squares := ok(r.At(rows, x)), rows[len(y):]
	assertNear(t, "f", []float64{objective + floats.Dot(y, rows[:len(y)]) + floats.Dot(squares, squares)/2}, []float64{ok(game.Grad(make([]float64, len(z)), z))}, 1e-12)
	assertJacobian(t, r, x, p.rng)
	ok(0, game.Bind(p.points, p.points.Value().(tensor.Tensor)))
	_, err := r.At(rows, x)
	assertError(t, err, "Bind", "gorgonia.Let")
}

func TestOtherGamesHaveNoResiduals(t *testing.T) {
	for name, loss := range map[string]func(p meetingParts) node{
		"a critic of x's output":    func(p meetingParts) node { return must(G.Mean(p.net(1, p.u, 1))) },
		"instruments":               func(p meetingParts) node { return meanOf(p.net(1, p.input(meetingRows, 2), 1), p.r) },
		"weights that can't vanish": func(p meetingParts) node { return meanOf(must(G.Softplus(p.critic())), p.r) },
		"a critic and an objective": func(p meetingParts) node { return must(G.Add(meanOf(p.critic(), p.r), must(G.Mean(p.u)))) },
		"a critic with an offset":   func(p meetingParts) node { return meanOf(must(G.Add(p.critic(), p.constant(1))), p.r) },
		"a negative square":         func(p meetingParts) node { return must(G.Neg(meanOf(p.r, p.r))) },
		"penalized multipliers": func(p meetingParts) node {
			y := p.param(1, meetingRows, 1)
			return must(G.Sub(meanOf(y, p.r), meanOf(y, y)))
		},
	} {
		p := newMeetingParts(tensor.Float64)
		f := loss(p)
		if r := ok(Compile(f, p.players[0], p.players[1])).FindResiduals(); r != nil {
			t.Errorf("%s: found %+v", name, r.Form())
		}
	}
}
