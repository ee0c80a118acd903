package optim

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/field"
)

func TestFieldAgreesWithTheDenseJacobian(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	value, own := randomQuadratic(rng, 3, 4, 0), randomQuadratic(rng, 3, 4, 0)
	mixed := value.jacobian()
	for i := range 3 {
		mixed.SetRow(i, own.jacobian().RawRowView(i))
	}
	for game, j := range map[Game]*mat.Dense{value: value.jacobian(), twoLosses{value, nil}: value.jacobian(), twoLosses{value, own}: mixed} {
		z, v, got := normals(rng, 7), normals(rng, 7), make([]float64, 7)
		f := ok(newField(game, z))
		f.Omega(got, z)
		assertNear(t, "ω", got, product(j, z), 1e-14)
		f.Jacobian(got, v)
		assertNear(t, "Jv", got, product(j, v), 1e-14)
		f.JacobianT(got, v)
		assertNear(t, "Jᵀv", got, product(j.T(), v), 1e-14)
		f.OwnBlock(field.X)(got[:3], v[:3])
		assertNear(t, "x's block", got[:3], product(j.Slice(0, 3, 0, 3), v[:3]), 1e-14)
		f.OwnBlock(field.Y)(got[:4], v[:4])
		assertNear(t, "y's block", got[:4], product(j.Slice(3, 7, 3, 7), v[:4]), 1e-14)
	}
}

func gonumsLowest(m mat.Matrix) float64 {
	n, _ := m.Dims()
	var eigen mat.EigenSym
	eigen.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(m).RawMatrix().Data), false)
	return eigen.Values(nil)[0]
}

func TestSecondSolvesTheShiftedSystem(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, dims := range [][2]int{{1, 1}, {1, 5}, {5, 1}, {4, 6}} {
		nx, n := dims[0], dims[0]+dims[1]
		game, z := randomQuadratic(rng, nx, n-nx, 0), normals(rng, n)
		j := game.jacobian()
		omega, lambdaX, lambdaY := product(j, z), gonumsLowest(j.Slice(0, nx, 0, nx)), -gonumsLowest(j.Slice(nx, n, nx, n))
		for i := range n {
			wrong := -lambdaX
			if i >= nx {
				wrong = lambdaY
			}
			j.Set(i, i, j.At(i, i)+0.3+2*max(0, wrong))
		}
		var d mat.VecDense
		ok(0, d.SolveVec(j, mat.NewVecDense(n, omega)))

		o := ok(NewOptimizer(game, z, &Settings{Rule: "second-paper", Scaler: "constant", Rate: 1, Mu: 0.3, Kappa: 2, Rounds: 100}))
		report := ok(o.Step())
		assertNear(t, "λx, λy and ‖ω‖", []float64{report.LambdaX, report.LambdaY, report.OmegaNorm}, []float64{lambdaX, lambdaY, floats.Norm(omega, 2)}, 1e-10)
		assertNear(t, "the step", o.Z(), floats.SubTo(z, z, d.RawVector().Data), 1e-9)
	}
}

func TestSecondConvergesWhereGDASpiralsOut(t *testing.T) {
	bilinear := quadratic{mat.NewDense(2, 2, []float64{0, 1, 1, 0}), 1}
	// A step multiplies z, as a complex number, by 1 + iα or by 1 + iα/(μ − i).
	for rule, factor := range map[string]complex128{"simgda": 1 + 0.2i, "second-paper": 1 + 0.2i/(0.5-1i)} {
		o := ok(NewOptimizer(bilinear, []float64{1, 0}, &Settings{Rule: rule, Scaler: "constant", Rate: 0.2}))
		for range 20 {
			ok(o.Step())
		}
		want := cmplx.Pow(factor, 20)
		assertNear(t, rule, o.Z(), []float64{real(want), imag(want)}, 1e-12)
	}
}

func TestFirstOrderRulesFollowTheirFormulas(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	game, start := randomQuadratic(rng, 2, 3, 1), normals(rng, 5)
	j, v := game.jacobian(), make([]float64, 5)
	descend := func(z, d []float64, rateX, rateY float64) {
		floats.AddScaled(z[:2], -rateX, d[:2])
		floats.AddScaled(z[2:], -rateY, d[2:])
	}
	for rule, step := range map[string]func(z []float64){
		"simgda": func(z []float64) { descend(z, product(j, z), 0.1, 0.2) },
		"gda": func(z []float64) {
			for range 3 {
				descend(z, product(j, z), 0, 0.2)
			}
			descend(z, product(j, z), 0.1, 0)
		},
		"lss": func(z []float64) {
			omega, jtv := product(j, z), product(j.T(), v)
			lambda := 1e-4 * (1 - math.Exp(-floats.Dot(omega, omega)))
			dv := product(j.T(), product(j, v))
			floats.AddScaled(dv, lambda, v)
			floats.Sub(dv, product(j.T(), omega))
			floats.AddScaled(v, -0.05, dv)
			floats.AddScaled(omega, math.Exp(-1e-4*floats.Dot(jtv, jtv)), jtv)
			descend(z, omega, 0.1, 0.2)
		},
	} {
		o := ok(NewOptimizer(game, start, &Settings{Rule: rule, Scaler: "constant", Rate: 0.1, RateY: 0.2, RateV: 0.05, StepsY: 3}))
		want := slices.Clone(start)
		for range 4 {
			ok(o.Step())
			step(want)
			assertNear(t, rule, o.Z(), want, 1e-13)
		}
	}
}

func TestScheduleHoldsThenFollowsACosine(t *testing.T) {
	s := Schedule{Steps: 100, Hold: 0.2, Final: 0.1}
	got := []float64{s.at(0, field.X), s.at(20, field.X), s.at(60, field.X), s.at(100, field.X), s.at(999, field.X), Schedule{}.at(5, field.X), Schedule{Steps: 9, Hold: 1, Final: 1}.at(8, field.X)}
	assertNear(t, "rates", got, []float64{1, 1, 0.55, 0.1, 0.1, 1, 1}, 1e-15)
	s.FinalY, s.Power = 0.2, 2
	assertNear(t, "squared, and y's own", []float64{s.at(60, field.X), s.at(60, field.Y), s.at(100, field.Y)}, []float64{0.325, 0.4, 0.2}, 1e-15)
}

// scripted is a stochastic game that records its calls, and spoils the one numbered spoil.
type scripted struct {
	quadratic
	calls []string
	spoil int
	err   error
}

func (g *scripted) call(name string, dst []float64) error {
	if g.calls = append(g.calls, name); len(g.calls) != g.spoil {
		return nil
	}
	if g.err != nil || dst == nil {
		return errors.Join(g.err, ErrNotFinite)
	}
	dst[0] = math.NaN()
	return nil
}

func (g *scripted) Draw(step, slot int) error { return g.call(fmt.Sprint("Draw ", step, slot), nil) }

func (g *scripted) Grad(dst, z []float64) (float64, error) {
	f, _ := g.quadratic.Grad(dst, z)
	return f, g.call("Grad", dst)
}

func (g *scripted) HessVec(dst, v []float64) error {
	g.quadratic.HessVec(dst, v)
	return g.call("HessVec", dst)
}

func TestSecondTakesJFromASecondBatch(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	game := &scripted{quadratic: randomQuadratic(rng, 9, 9, 0)}
	o := ok(NewOptimizer(game, normals(rng, 18), &Settings{Rule: "second-paper", Rounds: 1}))
	ok(o.Step())
	game.calls = nil
	report := ok(o.Step())
	if want := []string{"Draw 1 0", "Grad", "Draw 1 1", "Grad", "HessVec", "HessVec"}; !slices.Equal(game.calls, want) || report.Products != 2 {
		t.Errorf("calls %q with %d products, want %q", game.calls, report.Products, want)
	}
}

func TestAFailedStepChangesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	base, start := randomQuadratic(rng, 2, 2, 1), normals(rng, 4)
	for _, rule := range Rules() {
		run := func(game *scripted) (z []float64, failures int) {
			o := ok(NewOptimizer(game, start, &Settings{Rule: rule, StepsY: 2, Rounds: 2, LanczosEvery: 2}))
			for steps := 0; steps < 3; {
				if _, err := o.Step(); err == nil {
					steps++
				} else if failures++; !errors.Is(err, ErrNotFinite) || game.err != nil && !errors.Is(err, game.err) {
					t.Fatalf("%s: %v", rule, err)
				}
			}
			return o.Z(), failures
		}
		clean := &scripted{quadratic: base}
		want, _ := run(clean)
		for spoil := range len(clean.calls) {
			for _, err := range []error{nil, errors.New("broken")} {
				if got, failures := run(&scripted{quadratic: base, spoil: spoil + 1, err: err}); failures != 1 || !slices.Equal(got, want) {
					t.Fatalf("%s, call %d spoiled: %d failures, ends at %v and not %v", rule, spoil+1, failures, got, want)
				}
			}
		}
	}
}

func TestAStepThatOverflowsIsRefused(t *testing.T) {
	o := ok(NewOptimizer(quadratic{mat.NewDiagDense(1, []float64{1e10}), 1}, []float64{1}, &Settings{Rule: "simgda", Scaler: "constant", Rate: 1e300}))
	_, err := o.Step()
	assertError(t, err, "step 1", "not finite")
	assertNear(t, "z", o.Z(), []float64{1}, 0)
}

func TestEveryRuleConvergesWithOnePlayerOrTwo(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, rule := range Rules() {
		for _, dims := range [][2]int{{3, 2}, {0, 2}, {1, 0}} {
			start := normals(rng, dims[0]+dims[1])
			o := ok(NewOptimizer(randomQuadratic(rng, dims[0], dims[1], 5), start, &Settings{Rule: rule, Rate: 0.03, RateV: 0.03, Schedule: Schedule{Steps: 1500}}))
			for range 1500 {
				ok(o.Step())
			}
			assertNear(t, fmt.Sprint(rule, dims), o.Z(), make([]float64, len(start)), 1e-3)
		}
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	game, z := quadratic{mat.NewDiagDense(2, nil), 1}, []float64{0, 0}
	for _, c := range []struct {
		game Game
		z    []float64
		s    *Settings
		want string
	}{
		{nil, z, nil, "game is nil"},
		{game, z[:1], nil, "needs 2"},
		{game, []float64{0, math.NaN()}, nil, "not finite"},
		{twoLosses{game, quadratic{game.h, 2}}, z, nil, "same z"},
		{game, z, &Settings{Rate: math.NaN()}, "Rate is NaN"},
		{game, z, &Settings{Decay: 1}, "below 1"},
		{game, z, &Settings{Rounds: -1}, "Rounds"},
	} {
		_, err := NewOptimizer(c.game, c.z, c.s)
		assertError(t, err, c.want)
		_, err = Check(c.game, c.z, c.s)
		assertError(t, err, c.want)
	}
	_, err := NewOptimizer(game, z, &Settings{Rule: "sgd"})
	assertError(t, err, "sgd", "second, first, gda, lss, simgda")
	_, err = NewOptimizer(game, z, &Settings{Scaler: "sgd"})
	assertError(t, err, "sgd", "rmsprop")
	_, err = NewOptimizer(game, z, &Settings{Rule: "ogda", Scaler: "soap"})
	assertError(t, err, "method Shapes")
}
