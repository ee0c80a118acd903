package adversarial

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/optim"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func assertError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got error %v, want one that says %q", err, word)
		}
	}
}

func matrix(dtype tensor.Dtype, rows int, values ...float64) *tensor.Dense {
	t := tensor.New(tensor.Of(dtype), tensor.WithShape(rows, len(values)/rows))
	for i, v := range values {
		if dtype == G.Float32 {
			t.SetF32(i, float32(v))
		} else {
			t.SetF64(i, v)
		}
	}
	return t
}

func valuesOf(nodes ...*G.Node) (values []float64) {
	for _, n := range nodes {
		switch data := n.Value().Data().(type) {
		case []float64:
			values = append(values, data...)
		case []float32:
			for _, v := range data {
				values = append(values, float64(v))
			}
		case float64:
			values = append(values, data)
		}
	}
	return values
}

// model has f = Σ (Ax)⊙(Ay) + x⊙x − y⊙y, where A is the batch. xLoss counts x⊙x twice.
type model struct {
	a, x, y, loss, xLoss *G.Node
}

func newModel(dtype tensor.Dtype) model {
	g := G.NewGraph()
	m := model{
		a: G.NewMatrix(g, dtype, G.WithName("a"), G.WithShape(3, 2)),
		x: G.NewMatrix(g, dtype, G.WithName("x"), G.WithValue(matrix(dtype, 2, 1, -2))),
		y: G.NewMatrix(g, dtype, G.WithName("y"), G.WithValue(matrix(dtype, 2, 0.5, 3))),
	}
	dot := func(u, v *G.Node) *G.Node { return ok(G.Sum(ok(G.HadamardProd(u, v)))) }
	m.loss = ok(G.Sub(ok(G.Add(dot(ok(G.Mul(m.a, m.x)), ok(G.Mul(m.a, m.y))), dot(m.x, m.x))), dot(m.y, m.y)))
	m.xLoss = ok(G.Add(m.loss, dot(m.x, m.x)))
	return m
}

func rows(step, slot int) []float64 {
	rng, a := rand.New(rand.NewPCG(uint64(step), uint64(slot))), make([]float64, 6)
	for i := range a {
		a[i] = float64(rng.IntN(9)-4) / 4
	}
	return a
}

func (m model) batches(step, slot int) error {
	return G.Let(m.a, matrix(m.a.Dtype(), 3, rows(step, slot)...))
}

func (m model) stepper(batches Batches, s *Settings) *Stepper {
	return ok(New(m.loss, G.Nodes{m.x}, G.Nodes{m.y}, batches, s))
}

func (m model) z() []float64 { return valuesOf(m.x, m.y) }

func saved(s *Stepper) []byte {
	var b bytes.Buffer
	ok(0, s.Save(&b))
	return b.Bytes()
}

// byHand is the model's game, without a graph. own is the weight of x⊙x.
type byHand struct {
	a   []float64
	own float64
	two bool
}

func (g *byHand) Dims() (nx, ny int)        { return 2, 2 }
func (g *byHand) Draw(step, slot int) error { copy(g.a, rows(step, slot)); return nil }

func (g *byHand) XObjective() optim.Game {
	if !g.two {
		return nil
	}
	return &byHand{a: g.a, own: 2}
}

func (g *byHand) Grad(dst, z []float64) (float64, error) {
	err := g.HessVec(dst, z)
	return floats.Dot(dst, z) / 2, err
}

func (g *byHand) HessVec(dst, v []float64) error {
	floats.ScaleTo(dst[:2], 2*g.own, v[:2])
	floats.ScaleTo(dst[2:], -2, v[2:])
	for row := range slices.Chunk(g.a, 2) {
		floats.AddScaled(dst[:2], floats.Dot(row, v[2:]), row)
		floats.AddScaled(dst[2:], floats.Dot(row, v[:2]), row)
	}
	return nil
}

func TestEveryRuleStepsAsOnTheGameWrittenByHand(t *testing.T) {
	for _, rule := range optim.Rules() {
		for i := range 6 {
			m, s := newModel(G.Float64), &Settings{Optimizer: optim.Settings{Rule: rule, Rate: 0.05}}
			game := &byHand{a: rows(0, 0), own: 1, two: i >= 3}
			if game.two {
				s.XLoss = m.xLoss
			}
			var played optim.Game = game
			batches := []Batches{m.batches, nil, Feed(G.Nodes{m.a}, func(step, slot int) ([]tensor.Tensor, error) {
				return []tensor.Tensor{matrix(G.Float64, 3, rows(step, slot)...)}, nil
			})}[i%3]
			if batches == nil {
				played = struct{ optim.TwoObjective }{game}
				ok(0, m.batches(0, 0))
			}
			stepper, reference := m.stepper(batches, s), ok(optim.NewOptimizer(played, m.z(), &s.Optimizer))
			for step := range 5 {
				got, want := ok(stepper.Step()), ok(reference.Step())
				const format = "%d %.5f %.5f %.5f %.5f"
				if fmt.Sprintf(format, got.Step, got.F, got.OmegaNorm, got.LambdaX, got.LambdaY) != fmt.Sprintf(format, step, want.F, want.OmegaNorm, want.LambdaX, want.LambdaY) ||
					!floats.EqualApprox(m.z(), reference.Z(), 1e-7) || stepper.Steps() != step+1 {
					t.Fatalf("%s, case %d: %+v at %v, want %+v at %v", rule, i, got, m.z(), want, reference.Z())
				}
			}
		}
	}
}

func TestGorgoniasMachinesSeeTheNewWeights(t *testing.T) {
	m := newModel(G.Float64)
	var f G.Value
	G.Read(m.loss, &f)
	ok(G.Grad(m.loss, m.x, m.y))
	machine := G.NewTapeMachine(m.loss.Graph(), G.BindDualValues(m.x, m.y))
	defer machine.Close()
	stepper, solver := m.stepper(m.batches, &Settings{Optimizer: optim.Settings{Rate: 0.1}}), G.NewVanillaSolver(G.WithLearnRate(0.01))
	// The two take turns, and each must start where the other ended.
	for step := range 3 {
		start, gradient := m.z(), make([]float64, 4)
		want := ok((&byHand{a: rows(step, 0), own: 1}).Grad(gradient, start))
		if got := ok(stepper.Step()).F; math.Abs(got-want) > 1e-12 || slices.Equal(m.z(), start) {
			t.Fatalf("step %d: the stepper has f = %v, want %v", step, got, want)
		}
		ok(0, m.batches(step, 0))
		ok(0, machine.RunAll())
		want = ok((&byHand{a: rows(step, 0), own: 1}).Grad(gradient, m.z()))
		if math.Abs(f.Data().(float64)-want) > 1e-12 || !floats.EqualApprox(ok(m.x.Grad()).Data().([]float64), gradient[:2], 1e-12) {
			t.Fatalf("step %d: the machine has f = %v and ∇x f = %v, want %v and %v", step, f, ok(m.x.Grad()), want, gradient[:2])
		}
		ok(0, solver.Step(G.NodesToValueGrads(G.Nodes{m.x, m.y})))
		machine.Reset()
	}
}

func TestWeightsThatTheUserChangesAreHonoured(t *testing.T) {
	for _, dtype := range []tensor.Dtype{G.Float32, G.Float64} {
		m := newModel(dtype)
		stepper := m.stepper(m.batches, &Settings{Optimizer: optim.Settings{Rule: "simgda", Scaler: "constant", Rate: 0.1}})
		for step := range 4 {
			if step == 1 {
				ok(0, G.Let(m.x, matrix(dtype, 2, 7, 8)))
			} else if step == 3 {
				m.y.Value().(*tensor.Dense).Zero()
			}
			want, gradient := m.z(), make([]float64, 4)
			ok((&byHand{a: rows(step, 0), own: 1}).Grad(gradient, want))
			floats.AddScaled(want[:2], -0.1, gradient[:2])
			floats.AddScaled(want[2:], 0.1, gradient[2:])
			if ok(stepper.Step()); !floats.EqualApprox(m.z(), want, 1e-5) {
				t.Errorf("%v, step %d: got %v, want %v", dtype, step, m.z(), want)
			}
		}
		ok(0, G.Let(m.y, matrix(dtype, 2, 0, math.NaN())))
		_, err := stepper.Step()
		assertError(t, err, `"y"`, "not finite")
	}
}

func TestStepsBelowFloat32sResolutionAddUp(t *testing.T) {
	m := newModel(G.Float32)
	ok(0, m.batches(0, 0))
	stepper := m.stepper(nil, &Settings{Optimizer: optim.Settings{Rule: "simgda", Rate: 1e-8}})
	for range 1000 {
		ok(stepper.Step())
	}
	if moved := math.Abs(m.z()[0] - 1); math.Abs(moved-1e-5) > 2e-7 {
		t.Errorf("x moved by %v", moved)
	}
}

func TestScalarAndVectorWeightsKeepTheirPlaces(t *testing.T) {
	g := G.NewGraph()
	c := G.NewScalar(g, G.Float64, G.WithName("c"), G.WithValue(2.0))
	v := G.NewVector(g, G.Float64, G.WithName("v"), G.WithValue(tensor.New(tensor.WithBacking([]float64{1, 3}))))
	y := G.NewScalar(g, G.Float64, G.WithName("y"), G.WithValue(-1.0))
	loss := ok(G.Mul(ok(G.Add(c, ok(G.Sum(v)))), y))
	stepper := ok(New(loss, G.Nodes{c, v}, G.Nodes{y}, nil, &Settings{Optimizer: optim.Settings{Rule: "simgda", Scaler: "constant", Rate: 0.5}}))
	start := saved(stepper)
	ok(stepper.Step())
	moved := valuesOf(c, v, y)
	ok(0, stepper.Restore(bytes.NewReader(start)))
	if back := valuesOf(c, v, y); !slices.Equal(moved, []float64{2.5, 1.5, 3.5, 2}) || !slices.Equal(back, []float64{2, 1, 3, -1}) {
		t.Errorf("moved to %v, and back to %v", moved, back)
	}
}

// identity is an op that hvp takes only with its fallback.
type identity struct{ G.Iop }

func (identity) DiffWRT(int) []bool { return []bool{true} }

func (identity) SymDiff(_ G.Nodes, _, gradient *G.Node) (G.Nodes, error) {
	return G.Nodes{gradient}, nil
}

func TestBothLossesSeeOneDropoutMaskInEachStep(t *testing.T) {
	g := G.NewGraph()
	x, y := G.NodeFromAny(g, tensor.Ones(tensor.Float64, 40), G.WithName("x")), G.NodeFromAny(g, tensor.Ones(tensor.Float64, 40), G.WithName("y"))
	loss := ok(G.Sum(ok(G.Dropout(ok(G.Add(x, y)), 0.5))))
	stepper := ok(New(loss, G.Nodes{x}, G.Nodes{y}, nil, &Settings{XLoss: ok(G.Neg(loss)), Optimizer: optim.Settings{Rule: "simgda", Scaler: "constant", Rate: 0.5}}))
	ok(stepper.Step())
	ok(stepper.Step())
	// An element has risen by 1 in each step that kept it.
	if got := valuesOf(x); !slices.Equal(got, valuesOf(y)) || !slices.Equal(slices.Compact(slices.Sorted(slices.Values(got))), []float64{1, 2, 3}) {
		t.Errorf("x is %v and y %v", got, valuesOf(y))
	}
}

func TestTheFallbackServesBothLosses(t *testing.T) {
	g := G.NewGraph()
	node := func(name string, v float64) *G.Node {
		return G.NewTensor(g, G.Float64, 3, G.WithName(name), G.WithValue(tensor.New(tensor.WithShape(2, 2, 2), tensor.WithBacking(slices.Repeat([]float64{v}, 8)))))
	}
	x, y := node("x", 1), node("y", 3)
	loss := ok(G.Sum(ok(G.BatchedMatMul(ok(G.ApplyOp(identity{}, x)), y))))
	s := &Settings{XLoss: ok(G.Add(loss, loss)), Optimizer: optim.Settings{Rule: "simgda", Scaler: "constant", Rate: 0.25}}
	_, err := New(loss, G.Nodes{x}, G.Nodes{y}, nil, s)
	assertError(t, err, "Fallback")
	s.Compile = []hvp.Option{hvp.Fallback()}
	ok(ok(New(loss, G.Nodes{x}, G.Nodes{y}, nil, s)).Step())
	if want := slices.Concat(slices.Repeat([]float64{-2}, 8), slices.Repeat([]float64{3.5}, 8)); !floats.EqualApprox(valuesOf(x, y), want, 1e-9) {
		t.Errorf("got %v", valuesOf(x, y))
	}
	// In every element x's gradient is 4·y and y's is 2·x, so a step lowers both.
	s.Optimizer = optim.Settings{Rate: 0.001}
	ok(ok(New(loss, G.Nodes{x}, G.Nodes{y}, nil, s)).Step())
	if floats.Max(valuesOf(x)) >= -2 || floats.Max(valuesOf(y)) >= 3.5 {
		t.Errorf("a step at a rate gives %v", valuesOf(x, y))
	}
}

func TestClipBoundsOnlyY(t *testing.T) {
	for _, rule := range optim.Rules() {
		m := newModel(G.Float64)
		stepper := m.stepper(m.batches, &Settings{Clip: 0.01, Optimizer: optim.Settings{Rule: rule, Rate: 0.02}})
		for range 5 {
			ok(stepper.Step())
			if z := m.z(); floats.Norm(z[2:], math.Inf(1)) > 0.01 || z[0] < 0.5 {
				t.Fatalf("%s: z = %v", rule, z)
			}
		}
	}
}

// With A = (1 ½; 0 1), f = x·AᵀA·y + ‖x‖² − ‖y‖² + 8·y₁ has its Nash point in the box at y₁ = 1.
func TestAClippedGameRestsAtItsNashPoint(t *testing.T) {
	const y2 = -18.0 / 93
	want := []float64{-0.5 - y2/4, -0.25 - 0.625*y2, 1, y2}
	all := []optim.Settings{{Rate: 0.001, Rounds: 2}}
	for _, rule := range optim.Rules() {
		all = append(all, optim.Settings{Rule: rule, Scaler: "rmsprop"}, optim.Settings{Rule: rule, Scaler: "soap"})
	}
	for _, s := range all {
		m := newModel(G.Float64)
		ok(0, G.Let(m.a, matrix(G.Float64, 3, 1, 0.5, 0, 1, 0, 0)))
		push := G.NodeFromAny(m.loss.Graph(), matrix(G.Float64, 2, 8, 0), G.WithName("push"))
		loss := ok(G.Add(m.loss, ok(G.Sum(ok(G.HadamardProd(push, m.y))))))
		s.Rate, s.Schedule.Steps = 0.02, 2000
		stepper, err := New(loss, G.Nodes{m.x}, G.Nodes{m.y}, nil, &Settings{Clip: 1, Optimizer: s})
		for ok(0, err); stepper.Steps() < s.Schedule.Steps; {
			ok(stepper.Step())
		}
		if !floats.EqualApprox(m.z(), want, 0.01) {
			t.Errorf("%q with %s rests at %.3f, want %.3f", s.Rule, s.Scaler, m.z(), want)
		}
	}
}

func TestAFailedStepChangesNothing(t *testing.T) {
	m := newModel(G.Float32)
	var stepper *Stepper
	feed := func(values ...tensor.Tensor) Batches {
		return Feed(G.Nodes{m.a}, func(int, int) ([]tensor.Tensor, error) { return values, nil })
	}
	short := matrix(G.Float32, 2, 1, 2, 3, 4)
	for _, c := range []struct {
		fail  Batches
		is    error
		words []string
	}{
		{func(int, int) error { return io.EOF }, io.EOF, []string{"batch function", "(2, 1)"}},
		{func(int, int) error { panic("out of data") }, nil, []string{"panic: out of data"}},
		{func(int, int) error { panic(io.EOF) }, io.EOF, []string{"panic"}},
		{func(int, int) error { return G.Let(m.a, short) }, nil, []string{`node "a"`, "(2, 2)", "short last batch"}},
		{func(int, int) error { return stepper.Save(io.Discard) }, nil, []string{"between steps"}},
		{feed(short), nil, []string{`node "a"`, "(3, 2)", "short last batch"}},
		{feed(matrix(G.Float64, 3, rows(0, 0)...)), nil, []string{`node "a"`, "float64"}},
		{feed(nil), nil, []string{`node "a"`, "nil"}},
		{feed(), nil, []string{"0 tensors", "1 inputs"}},
		{feed(matrix(G.Float32, 3, 1, 2, 3, 4, 5, math.NaN())), optim.ErrNotFinite, []string{"step 3", `"a"`}},
		{Feed(G.Nodes{nil}, nil), nil, []string{"Feed is nil"}},
	} {
		stepper = m.stepper(func(step, slot int) error {
			if step == 2 && slot == 1 {
				return c.fail(step, slot)
			}
			return m.batches(step, slot)
		}, &Settings{Optimizer: optim.Settings{Rule: "gda"}})
		ok(stepper.Step())
		ok(stepper.Step())
		z, state := m.z(), saved(stepper)
		_, err := stepper.Step()
		if assertError(t, err, c.words...); c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("%v doesn't wrap %v", err, c.is)
		}
		if !slices.Equal(m.z(), z) || !bytes.Equal(saved(stepper), state) || stepper.Steps() != 2 {
			t.Errorf("the step that failed with %q left a trace", err)
		}
	}
}

func TestAStepBeyondFloat32IsRefused(t *testing.T) {
	m := newModel(G.Float32)
	z := m.z()
	if _, err := m.stepper(m.batches, &Settings{Optimizer: optim.Settings{Rate: 1e60}}).Step(); !errors.Is(err, optim.ErrNotFinite) || !slices.Equal(m.z(), z) {
		t.Errorf("error %v, and z = %v", err, m.z())
	}
}

func TestBadModelsAreNamed(t *testing.T) {
	m, other := newModel(G.Float64), newModel(G.Float64)
	g := m.loss.Graph()
	single := G.NewMatrix(g, G.Float32, G.WithName("single"), G.WithValue(matrix(G.Float32, 2, 1, 2)))
	empty := G.NewMatrix(g, G.Float64, G.WithName("empty"), G.WithShape(2, 2))
	broken := G.NewMatrix(g, G.Float64, G.WithName("broken"), G.WithValue(matrix(G.Float64, 2, 1, math.Inf(1))))
	for _, c := range []struct {
		loss, y *G.Node
		s       *Settings
		words   []string
	}{
		{m.loss, m.x, nil, []string{`"x"`, "twice"}},
		{m.loss, other.y, nil, []string{`"y"`, "another graph"}},
		{m.a, m.y, nil, []string{`"a"`, "scalar"}},
		{nil, m.y, nil, []string{"nil"}},
		{m.loss, nil, nil, []string{"nil"}},
		{m.loss, single, nil, []string{`"single"`, "float32"}},
		{m.loss, empty, nil, []string{`"empty"`, "no value"}},
		{m.loss, broken, nil, []string{`"broken"`, "not finite"}},
		{m.loss, m.y, nil, []string{`"a"`, "no value"}},
		{m.loss, m.y, &Settings{XLoss: other.loss}, []string{"XLoss", "another graph"}},
		{m.loss, m.y, &Settings{Clip: math.NaN()}, []string{"Clip is NaN"}},
		{m.loss, m.y, &Settings{Clip: 1, Optimizer: optim.Settings{SetY: optim.Free(2)}}, []string{"both Clip and a set"}},
		{m.loss, m.y, &Settings{Optimizer: optim.Settings{Rule: "adam"}}, []string{"unknown rule", "gda"}},
	} {
		stepper, err := New(c.loss, G.Nodes{m.x}, G.Nodes{c.y}, nil, c.s)
		if err == nil {
			_, err = stepper.Step()
		}
		assertError(t, err, c.words...)
	}
}

func TestWarningsNameIgnoredSettingsAndIdleWeights(t *testing.T) {
	m := newModel(G.Float64)
	if got := m.stepper(m.batches, &Settings{XLoss: m.xLoss, Clip: 1, Optimizer: optim.Settings{Rule: "gda", StepsY: 2}}).Warnings(); len(got) > 0 {
		t.Errorf("a sound model has the warnings %q", got)
	}
	spare := G.NewMatrix(m.loss.Graph(), G.Float64, G.WithName("spare"), G.WithValue(matrix(G.Float64, 2, 1, 2)))
	s := &Settings{XLoss: ok(G.Sum(m.y)), Optimizer: optim.Settings{Rule: "simgda", StepsY: 2, Kappa: 1, Momentum: 0.5}}
	stepper := ok(New(m.loss, G.Nodes{m.x}, G.Nodes{m.y, spare}, m.batches, s))
	ok(stepper.Step())
	got, want := stepper.Warnings(), []string{`x's loss doesn't depend on its weight "x"`, `"spare"`, "Kappa", "Momentum", "StepsY"}
	if !slices.EqualFunc(got, want, strings.Contains) {
		t.Errorf("got %q, want warnings of %q", got, want)
	}
}

func TestWeightsThatShareMemoryAreRefused(t *testing.T) {
	m := newModel(G.Float64)
	ok(0, G.Let(m.y, m.x.Value()))
	_, err := New(m.loss, G.Nodes{m.x}, G.Nodes{m.y}, m.batches, nil)
	assertError(t, err, `"x"`, `"y"`, "memory")
}
