package nets

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/batches"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/nn"
)

// handNet is a Net as a user writes it.
type handNet struct {
	params gorgonia.Nodes
	apply  func(x *gorgonia.Node) (*gorgonia.Node, error)
}

func (n handNet) Params() gorgonia.Nodes                         { return n.params }
func (n handNet) Apply(x *gorgonia.Node) (*gorgonia.Node, error) { return n.apply(x) }

func filledMatrix(g *gorgonia.ExprGraph, name string, rows, cols int, value float32) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(rows, cols), tensor.WithBacking(slices.Repeat([]float32{value}, rows*cols))), gorgonia.WithName(name))
}

// linear builds x·w, with every weight at 1, and lets change spoil it.
func linear(change func(g *gorgonia.ExprGraph, n *handNet)) gan.Builder {
	return func(g *gorgonia.ExprGraph, _ string, in, out int, _ uint64) (gan.Net, error) {
		w := filledMatrix(g, fmt.Sprint("w", out), in, out, 1)
		n := handNet{gorgonia.Nodes{w}, func(x *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Mul(x, w) }}
		if change != nil {
			change(g, &n)
		}
		return n, nil
	}
}

func mlp(dtype tensor.Dtype, hidden int) gan.Builder {
	return func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		return nn.NewMLP(g, name, dtype, []int{in, hidden, out}, nn.GlorotUniform(seed, 1))
	}
}

func TestOwnMLPsPlayTheBuiltinGame(t *testing.T) {
	gradient := func(m Model) []float64 {
		m.Shape, m.Latent, m.Seed = []int{2}, 3, 5
		game := ok(m.Game(ringBatches(), 8))
		grad := game.Start()
		return append(grad, ok(game.Grad(grad, game.Start())))
	}
	own, want := mlp(tensor.Float32, 4), gradient(Model{Hidden: []int{4}})
	for _, m := range []Model{
		{BuildGenerator: Flat(own), Hidden: []int{4}}, {BuildDiscriminator: Flat(own), Hidden: []int{4}}, {BuildGenerator: Flat(own), BuildDiscriminator: Flat(own)},
	} {
		if got := gradient(m); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestNetsOnImagesPlayTheGameOfNetsOnRows(t *testing.T) {
	shape, points := []int{2, 4, 4}, mat.NewDense(20, 32, nil)
	rng.New(1, rng.Points).Normal(points.RawMatrix().Data)
	generator := []nn.Layer{nn.Dense{Units: 12}, nn.Reshape{3, 2, 2}, nn.Tanh, nn.Upsample{Scale: 2}, nn.Conv{Channels: 2, Kernel: 3, Pad: 1}}
	discriminator := []nn.Layer{nn.Conv{Channels: 3, Kernel: 3, Pad: 1}, nn.Tanh, nn.Dense{Units: 1}}
	onShapes := func(layers ...nn.Layer) Builder {
		return func(g *gorgonia.ExprGraph, name string, in, _ []int, seed uint64) (gan.Net, error) {
			net, err := nn.NewSequential(g, name, tensor.Float32, in, nn.GlorotUniform(seed, 1), layers...)
			return handNet{net.Params(), func(x *gorgonia.Node) (*gorgonia.Node, error) {
				if !slices.Equal(x.Shape()[1:], in) {
					t.Errorf("the %s is built for %v, and given %v", name, in, x.Shape())
				}
				return net.Apply(x)
			}}, err
		}
	}
	outcome := func(m Model) []float64 {
		m.Latent, m.Loss, m.InstanceNoise = 3, gan.R1, InstanceNoise{Deviation: 1, Steps: 9}
		game := ok(m.Game(batches.New(points, 1, false), 5))
		grad := game.Start()
		nx, _ := game.Dims()
		return slices.Concat([]float64{ok(game.Grad(grad, game.Start()))}, grad, ok(ok(m.Sampler()).Sample(game.Start()[:nx], 2, 1)).RawMatrix().Data)
	}
	for name, models := range map[string][2]Model{
		"convolutions": {
			{Shape: shape, BuildGenerator: onShapes(generator...), BuildDiscriminator: onShapes(discriminator...)},
			{Shape: []int{32}, BuildGenerator: onShapes(append(generator, nn.Reshape{32})...), BuildDiscriminator: onShapes(slices.Insert(discriminator, 0, nn.Layer(nn.Reshape(shape)))...)},
		},
		"a user's builders on widths": {
			{Shape: shape, BuildGenerator: Flat(mlp(tensor.Float32, 4)), BuildDiscriminator: Flat(mlp(tensor.Float32, 4))},
			{Shape: []int{32}, Hidden: []int{4}},
		},
	} {
		if got, want := outcome(models[0]), outcome(models[1]); !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestADiscriminatorMayReturnAVector(t *testing.T) {
	vector := linear(func(_ *gorgonia.ExprGraph, n *handNet) {
		column := n.apply
		n.apply = func(x *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Reshape(ok(column(x)), x.Shape()[:1]) }
	})
	value := func(discriminator gan.Builder) float64 {
		game := ok(Model{Shape: []int{2}, Latent: 3, BuildDiscriminator: Flat(discriminator)}.Game(ringBatches(), 8))
		return ok(game.Grad(game.Start(), game.Start()))
	}
	if got, want := value(vector), value(linear(nil)); math.Abs(got-want) > 1e-6 {
		t.Errorf("f is %v, and %v with a column", got, want)
	}
}

func TestFirstWeightsComeFromOneCall(t *testing.T) {
	var calls uint64
	m := Model{Shape: []int{2}, Latent: 3, BuildGenerator: func(g *gorgonia.ExprGraph, name string, in, out []int, _ uint64) (gan.Net, error) {
		calls++
		return Flat(mlp(tensor.Float32, 4))(g, name, in, out, calls)
	}}
	game := ok(m.Game(ringBatches(), 8, 4))
	start := game.Start()
	ok(0, game.Draw(0, 1))
	if !slices.Equal(game.Start(), start) {
		t.Error("the start changes with the slot")
	}
	nx, _ := game.Dims()
	sample := func() []float64 { return ok(ok(m.Sampler()).Sample(start[:nx], 5, 1)).RawMatrix().Data }
	if !floats.Equal(sample(), sample()) {
		t.Error("samples depend on the Builder's own first weights")
	}
}

func TestWeightsAreListedInTheOrderOfZ(t *testing.T) {
	m := Model{Shape: []int{2}, Latent: 3, Hidden: []int{4}, BuildDiscriminator: Flat(linear(nil))}
	generator, discriminator, err := m.Weights()
	all := slices.Concat(generator, discriminator)
	want := []Weight{
		{"generator.w0", []int{3, 4}}, {"generator.b0", []int{1, 4}}, {"generator.w1", []int{4, 2}}, {"generator.b1", []int{1, 2}},
		{"discriminator.w1", []int{2, 1}},
	}
	if err != nil || len(discriminator) != 1 || !reflect.DeepEqual(all, want) {
		t.Fatalf("got %v and %v, with error %v", generator, discriminator, err)
	}
	z := ok(m.Game(ringBatches(), 4)).Start()
	for _, w := range all {
		if isBias := strings.Contains(w.Name, ".b"); (floats.Norm(z[:w.Size()], 1) == 0) != isBias {
			t.Errorf("%s starts at %v; only biases start at zero", w.Name, z[:w.Size()])
		}
		z = z[w.Size():]
	}
	if len(z) > 0 {
		t.Errorf("%d numbers of z have no name", len(z))
	}
}

func TestBadBuildersAreRefused(t *testing.T) {
	returning := func(net gan.Net, err error) gan.Builder {
		return func(*gorgonia.ExprGraph, string, int, int, uint64) (gan.Net, error) { return net, err }
	}
	applying := func(apply func(*gorgonia.Node) (*gorgonia.Node, error)) gan.Builder {
		return linear(func(_ *gorgonia.ExprGraph, n *handNet) { n.apply = apply })
	}
	adding := func(param func(g *gorgonia.ExprGraph) *gorgonia.Node) gan.Builder {
		return linear(func(g *gorgonia.ExprGraph, n *handNet) { n.params = append(n.params, param(g)) })
	}
	calls, elsewhere := 0, filledMatrix(gorgonia.NewGraph(), "w", 2, 2, 1)
	for want, build := range map[string]gan.Builder{
		"Builder: out of ideas": returning(nil, errors.New("out of ideas")),
		"nil Net":               returning(nil, nil),
		"Params panicked":       returning((*nn.MLP)(nil), nil),
		"Builder panicked: no":  linear(func(*gorgonia.ExprGraph, *handNet) { panic("no") }),
		"there are none":        returning(handNet{}, nil),
		"build the net in":      mlp(tensor.Float64, 3),
		"node 1 is nil":         adding(func(*gorgonia.ExprGraph) *gorgonia.Node { return nil }),
		`"w" is on another`:     adding(func(*gorgonia.ExprGraph) *gorgonia.Node { return elsewhere }),
		`"b" has no value`: adding(func(g *gorgonia.ExprGraph) *gorgonia.Node {
			return gorgonia.NewScalar(g, tensor.Float32, gorgonia.WithName("b"))
		}),
		"list it once":          linear(func(_ *gorgonia.ExprGraph, n *handNet) { n.params = append(n.params, n.params...) }),
		"Apply panicked":        applying(nil),
		"Apply: broken":         applying(func(*gorgonia.Node) (*gorgonia.Node, error) { return nil, errors.New("broken") }),
		"output is nil":         applying(func(*gorgonia.Node) (*gorgonia.Node, error) { return nil, nil }),
		"output is on another":  applying(func(*gorgonia.Node) (*gorgonia.Node, error) { return elsewhere, nil }),
		"a row for each sample": applying(func(x *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Sum(x) }),
		"the same net each time": adding(func(g *gorgonia.ExprGraph) *gorgonia.Node {
			calls++
			return filledMatrix(g, "b", 2, calls, 0)
		}),
		"draw them from the seed": linear(func(_ *gorgonia.ExprGraph, n *handNet) {
			calls++
			product, factor := n.apply, constant(float64(calls))
			n.apply = func(x *gorgonia.Node) (*gorgonia.Node, error) { return gorgonia.Mul(ok(product(x)), factor) }
		}),
	} {
		_, asGenerator := Model{Shape: []int{2}, Latent: 3, BuildGenerator: Flat(build)}.Game(ringBatches(), 4)
		_, inSampler := Model{Shape: []int{2}, Latent: 3, BuildGenerator: Flat(build)}.Sampler()
		_, asDiscriminator := Model{Shape: []int{2}, Latent: 3, BuildDiscriminator: Flat(build)}.Game(ringBatches(), 4)
		for i, err := range []error{asGenerator, inSampler, asDiscriminator} {
			if who := []string{"generator", "discriminator"}[i/2]; err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), who) {
				t.Errorf("got %v, want an error that names the %s and says %q", err, who, want)
			}
		}
	}
}

// identity is an op that hvp takes only with its fallback.
type identity struct{ gorgonia.Iop }

func (identity) DiffWRT(int) []bool { return []bool{true} }

func (identity) SymDiff(_ gorgonia.Nodes, _, gradient *gorgonia.Node) (gorgonia.Nodes, error) {
	return gorgonia.Nodes{gradient}, nil
}

func TestOptionsReachBothNetsAndTheSampler(t *testing.T) {
	wrapped := linear(func(_ *gorgonia.ExprGraph, n *handNet) {
		product := n.apply
		n.apply = func(x *gorgonia.Node) (*gorgonia.Node, error) {
			return gorgonia.ApplyOp(identity{}, ok(product(x)))
		}
	})
	values := func(m Model) []float64 {
		game := ok(m.Game(ringBatches(), 4))
		return []float64{
			ok(game.Grad(game.Start(), game.Start())), ok(game.XObjective().Grad(game.Start(), game.Start())),
			ok(ok(m.Sampler()).Sample(game.Start()[:6], 1, 1)).At(0, 0),
		}
	}
	plain := Model{Shape: []int{2}, Latent: 3, Loss: gan.NonSaturating, BuildGenerator: Flat(linear(nil))}
	m := plain
	m.BuildGenerator = Flat(wrapped)
	if _, err := m.Game(ringBatches(), 4); err == nil || !strings.Contains(err.Error(), "Fallback") {
		t.Errorf("without the fallback: %v", err)
	}
	ok(m.Sampler())
	m.Options = []hvp.Option{hvp.Fallback()}
	if got, want := values(m), values(plain); !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
}
