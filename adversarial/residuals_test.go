package adversarial_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/compiled"
	"github.com/nashgan/nashgan/internal/problems/pinn"
	"github.com/nashgan/nashgan/optim"
)

func sure[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func lasting(steps int) *adversarial.Settings {
	return &adversarial.Settings{Optimizer: optim.Settings{Schedule: optim.Schedule{Steps: steps}}}
}

func run(s *adversarial.Stepper, steps int) (last optim.Report) {
	for range steps {
		last = sure(s.Step())
	}
	return last
}

func fileOf(s *adversarial.Stepper) []byte {
	var b bytes.Buffer
	sure(0, s.Save(&b))
	return b.Bytes()
}

func smallPINN(p pinn.Problem) *pinn.Model {
	p.Equation, p.Hidden = pinn.Equations()[0], []int{8, 8}
	return p.Build(1)
}

func TestEachLossOfAPINNIsSolved(t *testing.T) {
	for name, p := range map[string]pinn.Problem{
		"in row space":    {Loss: pinn.Critic, Grid: 8},
		"in weight space": {Loss: pinn.Critic, Grid: 10},
		"in float32":      {Loss: pinn.Critic, Grid: 10, Float32: true},
		"on fresh points": {Loss: pinn.Critic, Grid: 10, Fresh: true},
		"multipliers":     {Loss: pinn.Multipliers, Grid: 10},
		"squares":         {Loss: pinn.Squares, Grid: 10},
		"a Lagrangian":    {Loss: pinn.Lagrangian, Grid: 10},
	} {
		m := smallPINN(p)
		s := sure(adversarial.New(m.Loss, m.X, m.Y, m.Batches, lasting(80)))
		first, last := run(s, 1), run(s, 79)
		if miss := sure(m.RelativeError()); !(miss < 3e-5) || !last.GaussNewton || !(last.OmegaNorm < 1e-3*first.OmegaNorm) {
			t.Errorf("%s: the error is %.2g after %+v", name, miss, last)
		}
		if !first.Travelling || last.Travelling || math.IsNaN(last.LambdaX) {
			t.Errorf("%s: the first report is %+v, and the last %+v", name, first, last)
		}
	}
}

func TestGaussNewtonRestoresRollsBackAndDoesNotAllocate(t *testing.T) {
	for _, p := range []pinn.Problem{{Loss: pinn.Critic, Grid: 6, Fresh: true}, {Loss: pinn.Lagrangian, Grid: 6}} {
		m, other := smallPINN(p), smallPINN(p)
		failAt, batches := -1, m.Batches
		if p.Fresh {
			batches = func(step, slot int) error {
				if slot == failAt {
					return io.EOF
				}
				return m.Batches(step, slot)
			}
		}
		s, restored := sure(adversarial.New(m.Loss, m.X, m.Y, batches, lasting(14))), sure(adversarial.New(other.Loss, other.X, other.Y, other.Batches, lasting(14)))
		// The first failure comes in the middle of the trial.
		for _, slot := range []int{5, 1} {
			before := fileOf(s)
			if failAt = slot; p.Fresh {
				if _, err := s.Step(); !errors.Is(err, io.EOF) || !bytes.Equal(before, fileOf(s)) {
					t.Errorf("a step that failed in slot %d gave %v, or changed the state", slot, err)
				}
			}
			failAt = -1
			run(s, 4)
		}
		sure(0, restored.Restore(bytes.NewReader(fileOf(s))))
		run(restored, 6)
		if !run(s, 6).GaussNewton || !bytes.Equal(fileOf(s), fileOf(restored)) {
			t.Errorf("%s: the restored run differs", p.Loss)
		}
		s = sure(adversarial.New(m.Loss, m.X, m.Y, nil, nil))
		if n := testing.AllocsPerRun(3, func() { run(s, 1) }); n > 0 {
			t.Errorf("%s: a step allocates %v times", p.Loss, n)
		}
	}
}

// algebra builds graphs of random matrices.
type algebra struct {
	graph *G.ExprGraph
	rng   *rand.Rand
}

func newAlgebra() algebra { return algebra{G.NewGraph(), rand.New(rand.NewPCG(1, 1))} }

func (a algebra) matrix(name string, rows, cols int) (*G.Node, *mat.Dense) {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return a.rng.NormFloat64() }, m)
	return G.NewMatrix(a.graph, G.Float64, G.WithName(name), G.WithValue(tensor.New(tensor.WithShape(rows, cols), tensor.WithBacking(m.RawMatrix().Data)))), m
}

func dot(a, b *G.Node) *G.Node { return G.Must(G.Sum(G.Must(G.HadamardProd(a, b)))) }

func TestALagrangianEndsAtItsProjection(t *testing.T) {
	// The larger one is solved without a matrix.
	for _, n := range []int{12, 1030} {
		a := newAlgebra()
		x, gotX := a.matrix("x", n, 1)
		y, gotY := a.matrix("y", 5, 1)
		rows, matrix := a.matrix("rows", 5, n)
		target, point := a.matrix("target", n, 1)
		miss := G.Must(G.Sub(x, target))
		loss := G.Must(G.Add(G.Must(G.Mul(G.NewConstant(0.5), dot(miss, miss))), dot(y, G.Must(G.Mul(rows, x)))))
		last := run(sure(adversarial.New(loss, G.Nodes{x}, G.Nodes{y}, nil, nil)), 20)
		var wantX, wantY mat.Dense
		sure(0, wantY.Solve(matrix.T(), point))
		wantX.Mul(matrix.T(), &wantY)
		wantX.Sub(point, &wantX)
		if !last.GaussNewton || !mat.EqualApprox(gotX, &wantX, 1e-8) || !mat.EqualApprox(gotY, &wantY, 1e-8) {
			t.Errorf("%d variables: y is %v, not %v, after %+v", n, gotY.RawMatrix().Data, wantY.RawMatrix().Data, last)
		}
	}
}

func TestAConvexObjectiveStaysInItsDomain(t *testing.T) {
	a := newAlgebra()
	x, gotX := a.matrix("x", 20, 1)
	y, _ := a.matrix("y", 3, 1)
	rows, _ := a.matrix("rows", 3, 20)
	gotX.Apply(func(int, int, float64) float64 { return 1 }, gotX)
	loss := G.Must(G.Add(dot(x, G.Must(G.Log(x))), dot(y, G.Must(G.Sub(G.Must(G.Mul(rows, x)), G.NewConstant(15.0))))))
	if last := run(sure(adversarial.New(loss, G.Nodes{x}, G.Nodes{y}, nil, nil)), 50); !last.GaussNewton || !(last.OmegaNorm < 1e-9) {
		t.Errorf("the last step was %+v", last)
	}
}

// plainGame hides a game's residuals.
type plainGame struct {
	compiled.Game
	batches adversarial.Batches
}

func (plainGame) Residuals() optim.Residuals  { return nil }
func (g plainGame) Draw(step, slot int) error { return g.batches(step, slot) }

func TestANoisyGameIsLeftToTheUsualRuleBitForBit(t *testing.T) {
	build := func() (loss, x, y *G.Node, batches adversarial.Batches) {
		a := newAlgebra()
		x, _ = a.matrix("x", 3, 1)
		y, _ = a.matrix("y", 3, 1)
		features, rows := a.matrix("features", 16, 3)
		targets, values := a.matrix("targets", 16, 1)
		return dot(G.Must(G.Tanh(G.Must(G.Mul(features, y)))), G.Must(G.Sub(G.Must(G.Mul(features, x)), targets))), x, y, func(step, slot int) error {
			rng := rand.New(rand.NewPCG(uint64(step), uint64(slot)))
			rows.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, rows)
			values.Apply(func(i, _ int, _ float64) float64 { return rows.At(i, 0) + 0.1*rng.NormFloat64() }, values)
			return nil
		}
	}
	loss, x, y, batches := build()
	if sure(hvp.Compile(loss, G.Nodes{x}, G.Nodes{y})).FindResiduals() == nil {
		t.Fatal("the game has no residuals to try")
	}
	s := sure(adversarial.New(loss, G.Nodes{x}, G.Nodes{y}, batches, nil))
	loss, plainX, plainY, batches := build()
	plain := plainGame{sure(compiled.New(loss, nil, G.Nodes{plainX}, G.Nodes{plainY})), batches}
	o := sure(optim.NewOptimizer(plain, plain.Params(), nil))
	for range 5 {
		if sure(o.Step()); run(s, 1).GaussNewton {
			t.Fatal("Gauss-Newton was used")
		}
	}
	if got := slices.Concat(x.Value().Data().([]float64), y.Value().Data().([]float64)); !slices.Equal(got, o.Z()) || math.IsNaN(got[0]) {
		t.Errorf("z is %v, and without the trial %v", got, o.Z())
	}
}
