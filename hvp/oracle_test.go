package hvp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/nn"
)

var must = gorgonia.Must

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func dense(dtype tensor.Dtype, data []float64, shape ...int) *tensor.Dense {
	t := tensor.New(tensor.Of(dtype), tensor.WithShape(shape...))
	for i, x := range data {
		if dtype == tensor.Float32 {
			t.SetF32(i, float32(x))
		} else {
			t.SetF64(i, x)
		}
	}
	return t
}

func number(dtype tensor.Dtype, x float64) gorgonia.Value {
	if dtype == tensor.Float32 {
		return gorgonia.NewF32(float32(x))
	}
	return gorgonia.NewF64(x)
}

// leaf adds a node of normal draws to g.
func leaf(g *gorgonia.ExprGraph, rng *rand.Rand, dtype tensor.Dtype, name string, shape ...int) *gorgonia.Node {
	if len(shape) == 0 {
		return gorgonia.NewScalar(g, dtype, gorgonia.WithName(name), gorgonia.WithValue(number(dtype, rng.NormFloat64())))
	}
	value := dense(dtype, normals(rng, sizeOf(shape)), shape...)
	return gorgonia.NewTensor(g, dtype, len(shape), gorgonia.WithName(name), gorgonia.WithShape(shape...), gorgonia.WithValue(value))
}

// flat returns the numbers of Gorgonia's values, one after the other.
func flat(values ...gorgonia.Value) (out []float64) {
	for _, v := range values {
		switch data := v.Data().(type) {
		case float64:
			out = append(out, data)
		case float32:
			out = append(out, float64(data))
		case []float64:
			out = append(out, data...)
		case []float32:
			for _, x := range data {
				out = append(out, float64(x))
			}
		}
	}
	return out
}

// testGAN is a minimax GAN on one batch.
type testGAN struct {
	f, real, noise *gorgonia.Node
	x, y           gorgonia.Nodes
}

func newTestGAN(seed uint64, dtype tensor.Dtype, batch, latent, dim int, hidden ...int) testGAN {
	g, rng := gorgonia.NewGraph(), rand.New(rand.NewPCG(seed, 0))
	widths := func(in, out int) []int { return append(append([]int{in}, hidden...), out) }
	generator := ok(nn.NewMLP(g, "g", dtype, widths(latent, dim), nn.GlorotUniform(seed, 1)))
	discriminator := ok(nn.NewMLP(g, "d", dtype, widths(dim, 1), nn.GlorotNormal(seed+1, 1)))
	m := testGAN{
		real: leaf(g, rng, dtype, "real", batch, dim), noise: leaf(g, rng, dtype, "noise", batch, latent),
		x: generator.Params(), y: discriminator.Params(),
	}
	onReal := must(gorgonia.Mean(must(gorgonia.Softplus(must(gorgonia.Neg(must(discriminator.Apply(m.real))))))))
	onFake := must(gorgonia.Mean(must(gorgonia.Softplus(must(discriminator.Apply(must(generator.Apply(m.noise))))))))
	m.f = must(gorgonia.Neg(must(gorgonia.Add(onReal, onFake))))
	return m
}

// gorgoniaRun returns f as Gorgonia's own machine has it, and its gradient by the given nodes.
func gorgoniaRun(t *testing.T, f *gorgonia.Node, by gorgonia.Nodes) (float64, []float64) {
	t.Helper()
	var value gorgonia.Value
	gorgonia.Read(f, &value)
	grads := make([]gorgonia.Value, len(by))
	if len(by) > 0 {
		for i, n := range ok(gorgonia.Grad(f, by...)) {
			gorgonia.Read(n, &grads[i])
		}
	}
	machine := gorgonia.NewTapeMachine(f.Graph())
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		t.Fatalf("Gorgonia's machine: %v", err)
	}
	return flat(value)[0], flat(grads...)
}

func assertNear(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, 2) <= tolerance*(1e-3+floats.Norm(want, 2))) {
		t.Fatalf("%s:\n got %.8g\nwant %.8g", what, got, want)
	}
}

// nearer chooses between two differences. Rounding swamps the fine one where large terms cancel, and the coarse one may cross a kink.
func nearer(to, fine, coarse []float64) []float64 {
	if floats.Distance(to, coarse, 2) < floats.Distance(to, fine, 2) {
		return coarse
	}
	return fine
}

// assertDerivatives compares ∇f and Hv with central differences, and H with its transpose.
func assertDerivatives(t *testing.T, game *Game, z []float64, rng *rand.Rand) {
	t.Helper()
	const h = 1e-6
	n := len(z)
	grad, u, hu := make([]float64, n), normals(rng, n), make([]float64, n)
	nx, _ := game.Dims()
	// Directions of one player alone take the paths that skip work.
	for _, zero := range [][2]int{{0, 0}, {0, nx}, {nx, n}, {0, n}, {1, n}} {
		v, hv := normals(rng, n), normals(rng, n)
		clear(v[zero[0]:zero[1]])
		differences := func(h float64) (slope, bend []float64) {
			ahead, behind := make([]float64, n), make([]float64, n)
			rise := ok(game.Grad(ahead, floats.AddScaledTo(make([]float64, n), z, h, v))) -
				ok(game.Grad(behind, floats.AddScaledTo(make([]float64, n), z, -h, v)))
			floats.Sub(ahead, behind)
			floats.Scale(1/(2*h), ahead)
			return []float64{rise / (2 * h)}, ahead
		}
		fineSlope, fineBend := differences(h)
		coarseSlope, coarseBend := differences(10 * h)

		// A difference's rounding error grows with f.
		size := max(1, math.Abs(ok(game.Grad(grad, z))))
		ok(0, game.HessVec(hu, u))
		ok(0, game.HessVec(hv, v))
		slope := floats.Dot(grad, v)
		assertNear(t, "∇f·v against differences", []float64{slope / size}, []float64{nearer([]float64{slope}, fineSlope, coarseSlope)[0] / size}, 1e-5)
		assertNear(t, "Hv against differences", hv, nearer(hv, fineBend, coarseBend), 1e-5)
		if a, b := floats.Dot(u, hv), floats.Dot(v, hu); math.Abs(a-b) > 5e4*game.Precision()*(1+math.Abs(a)) {
			t.Fatalf("⟨u, Hv⟩ = %v but ⟨v, Hu⟩ = %v", a, b)
		}
	}
}

func TestRandomGANsAgreeWithGorgoniaAndWithDifferences(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 1))
		batch, latent, dim := []int{1, 2, 7, 16, 33, 128}[seed%6], 1+rng.IntN(4), 1+rng.IntN(3)
		hidden := make([]int, rng.IntN(4))
		for i := range hidden {
			hidden[i] = 1 + rng.IntN(19)
		}
		t.Run(fmt.Sprint(batch, latent, dim, hidden), func(t *testing.T) {
			var z, v, exact []float64
			for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32} {
				m := newTestGAN(seed, dtype, batch, latent, dim, hidden...)
				game := ok(Compile(m.f, m.x, m.y))
				tolerance := 2e-4
				if dtype == tensor.Float64 {
					// The biases start at zero, where they would hide faults.
					z = game.Params()
					floats.AddScaled(z, 0.2, normals(rng, len(z)))
					v, tolerance = normals(rng, len(z)), 1e-10
					assertDerivatives(t, game, z, rng)
				}
				ok(0, game.SetParams(z))
				grad, hv := make([]float64, len(z)), make([]float64, len(z))
				f := ok(game.Grad(grad, z))
				ok(0, game.HessVec(hv, v))
				if exact == nil {
					exact = hv
				}
				assertNear(t, "Hv against float64", hv, exact, tolerance)

				wantF, wantGrad := gorgoniaRun(t, m.f, append(m.x, m.y...))
				assertNear(t, "f", []float64{f}, []float64{wantF}, tolerance)
				assertNear(t, "∇f", grad, wantGrad, tolerance)
			}
		})
	}
}

func TestEachOpAgreesWithGorgoniaAndWithDifferences(t *testing.T) {
	positive := func(n node) node { return must(gorgonia.Softplus(n)) }
	// A product by a weight is stored flipped, so ops on it take other paths than ops on a leaf.
	flipped := func(a, w node) node { return must(gorgonia.Mul(must(gorgonia.Tanh(a)), w)) }
	for name, c := range map[string]struct {
		a, b  []int
		build func(a, b node) (node, error)
	}{
		"add":          {[]int{3, 5}, []int{3, 5}, gorgonia.Add},
		"sub":          {[]int{9}, []int{9}, gorgonia.Sub},
		"sub scalar":   {nil, []int{3, 5}, gorgonia.Sub},
		"hadamard":     {[]int{2, 3, 4}, []int{2, 3, 4}, gorgonia.HadamardProd},
		"times scalar": {[]int{3, 5}, nil, gorgonia.Mul},
		"scalars":      {nil, nil, gorgonia.Mul},
		"div":          {[]int{3, 5}, []int{3, 5}, func(a, b node) (node, error) { return gorgonia.HadamardDiv(a, positive(b)) }},
		"same twice": {[]int{3, 3}, []int{3, 3}, func(a, b node) (node, error) {
			return gorgonia.HadamardProd(must(gorgonia.Mul(a, a)), must(gorgonia.Add(b, b)))
		}},
		"wide product":    {[]int{3, 5}, []int{5, 11}, gorgonia.Mul},
		"tall product":    {[]int{11, 5}, []int{5, 3}, gorgonia.Mul},
		"sigmoid":         {[]int{3, 5}, []int{5, 4}, func(a, b node) (node, error) { return gorgonia.Sigmoid(flipped(a, b)) }},
		"mixed layouts":   {[]int{3, 5}, []int{5, 5}, func(a, b node) (node, error) { return gorgonia.HadamardProd(a, flipped(a, b)) }},
		"mixed layouts 2": {[]int{3, 5}, []int{5, 5}, func(a, b node) (node, error) { return gorgonia.Sub(flipped(a, b), a) }},
		"flipped factors": {[]int{5, 5}, []int{5, 5}, func(a, b node) (node, error) { return gorgonia.Mul(flipped(a, b), flipped(b, a)) }},
		"sum rows":        {[]int{3, 5}, []int{5, 4}, func(a, b node) (node, error) { return gorgonia.Sum(flipped(a, b), 0) }},
		"mean columns":    {[]int{3, 5}, []int{5, 4}, func(a, b node) (node, error) { return gorgonia.Mean(flipped(a, b), 1) }},
		"sum middle":      {[]int{2, 3, 4}, nil, func(a, b node) (node, error) { return gorgonia.Sum(must(gorgonia.Mul(a, b)), 1) }},
		"reshape":         {[]int{3, 5}, []int{5, 4}, func(a, b node) (node, error) { return gorgonia.Reshape(flipped(a, b), tensor.Shape{2, 6}) }},
		"spread vector":   {[]int{3, 5}, []int{5}, func(a, b node) (node, error) { return gorgonia.BroadcastAdd(a, b, nil, []byte{0}) }},
		"spread column":   {[]int{3, 1}, []int{3, 5}, func(a, b node) (node, error) { return gorgonia.BroadcastHadamardProd(a, b, []byte{1}, nil) }},
		"spread two axes": {[]int{2, 3, 4}, []int{1, 3, 1}, func(a, b node) (node, error) { return gorgonia.BroadcastSub(a, b, nil, []byte{0, 2}) }},
		"weights first": {[]int{3, 1}, []int{1, 7}, func(a, b node) (node, error) {
			return gorgonia.BroadcastAdd(must(gorgonia.Mul(a, positive(b))), a, nil, []byte{1})
		}},
		"constants": {[]int{2}, nil, func(a, b node) (node, error) {
			table := gorgonia.NewConstant(dense(tensor.Float64, []float64{2, -3}, 2))
			return gorgonia.Mul(must(gorgonia.HadamardProd(a, table)), must(gorgonia.Add(b, gorgonia.NewConstant(0.5))))
		}},
		"unused player": {[]int{4}, []int{2}, func(a, _ node) (node, error) { return gorgonia.Neg(a) }},
	} {
		t.Run(name, func(t *testing.T) {
			g, rng := gorgonia.NewGraph(), rand.New(rand.NewPCG(3, 3))
			a, b := leaf(g, rng, tensor.Float64, "a", c.a...), leaf(g, rng, tensor.Float64, "b", c.b...)
			out := must(c.build(a, b))
			// Unequal weights notice elements in the wrong order.
			weighted := must(gorgonia.HadamardProd(must(gorgonia.Tanh(out)), leaf(g, rng, tensor.Float64, "weights", out.Shape()...)))
			f := must(gorgonia.Sum(weighted))
			game := ok(Compile(f, gorgonia.Nodes{a}, gorgonia.Nodes{b}))
			z := game.Params()
			assertDerivatives(t, game, z, rng)
			got := ok(game.Grad(make([]float64, len(z)), z))
			want, _ := gorgoniaRun(t, f, nil)
			assertNear(t, "f", []float64{got}, []float64{want}, 1e-12)
		})
	}
}
