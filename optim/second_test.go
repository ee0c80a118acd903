package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// shapedGame gives a game shapes.
type shapedGame struct {
	Game
	shapes [][]int
}

func (g shapedGame) Shapes() [][]int { return g.shapes }

// The dense form of a step is (S·(α·P)⁻¹ + Γ·J)·s = ω, with P read from a scaler that is given the same ω. S is that of the step before.
func TestSecondSolvesItsSystem(t *testing.T) {
	const nx, n = 4, 10
	rng := rand.New(rand.NewPCG(8, 8))
	for _, kind := range precondition.Kinds() {
		value, z := randomQuadratic(rng, nx, n-nx, 0), normals(rng, n)
		game, j := shapedGame{value, [][]int{{2, 2}, {2, 2}, {2}}}, value.jacobian()
		// In a run of 50 steps the rates take no time to rise.
		s := Settings{Scaler: kind.Name, Rate: 0.004, RateY: 0.002, CurvatureX: 0.3, LanczosEvery: 1, LanczosSteps: 6, Decay: 0.9, Momentum: NoMomentum, Schedule: Schedule{Steps: 50}}
		o := ok(NewOptimizer(game, z, &s))
		layers, spec := ok(precondition.Layers(game.shapes, nx, n-nx)), precondition.Spec{Kind: kind, Beta2: s.Decay}
		var twin [2]*precondition.SOAP[float64]
		for p, size := range []int{nx, n - nx} {
			twin[p] = precondition.NewSOAP(simd.Best64(), spec, new(state.State), "twin", size, layers[p])
		}
		previous, shifts := make([]float64, n), [2]float64{1, 1}
		for range 7 {
			z = slices.Clone(o.Z())
			omega, system, flat := product(j, z), mat.DenseCopyOf(j), mat.NewDense(n, n, nil)
			for p, c := range []struct {
				from, to    int
				rate, share float64
			}{{0, nx, 0.004, 0.3}, {nx, n, 0.002, 1}} {
				size := c.to - c.from
				twin[p].Observe(slices.Clone(omega[c.from:c.to]))
				twin[p].Whiten(make([]float64, size))
				rootT := mat.NewDense(size, size, nil)
				for i := range size {
					rootT.Set(i, i, 1)
					twin[p].Times(rootT.RawRowView(i), rootT.RawRowView(i))
				}
				twin[p].Finish()
				var scaled, metric mat.Dense
				scaled.Product(rootT, j.Slice(c.from, c.to, c.from, c.to), rootT.T())
				metric.Mul(rootT.T(), rootT)
				ok(0, metric.Inverse(&metric))
				metric.Scale(shifts[p]/c.rate, &metric)
				shifts[p] = 1 + 1.5*max(0, -c.rate*c.share*gonumsLowest(&scaled))
				rows, block := system.Slice(c.from, c.to, 0, n).(*mat.Dense), system.Slice(c.from, c.to, c.from, c.to).(*mat.Dense)
				rows.Scale(c.share, rows)
				block.Add(block, &metric)
				flat.Slice(c.from, c.to, c.from, c.to).(*mat.Dense).Copy(&metric)
			}
			// A solve that stops early gives Galerkin's solution in the Krylov space of the preconditioned system.
			report := ok(o.Step())
			space, next := mat.NewDense(n, report.Rounds, nil), mat.NewVecDense(n, slices.Clone(omega))
			for i := range report.Rounds {
				var v mat.VecDense
				ok(0, v.SolveVec(flat, next))
				space.SetCol(i, v.RawVector().Data)
				next.MulVec(system, &v)
			}
			var projected, step, mix mat.Dense
			projected.Product(space.T(), system, space)
			mix.Mul(space.T(), mat.NewVecDense(n, omega))
			ok(0, mix.Solve(&projected, &mix))
			step.Mul(space, &mix)
			// x's optimism is 1 − Γ, and y has none.
			floats.Sub(z, o.Z())
			floats.AddScaled(z[:nx], 0.7, previous[:nx])
			floats.Scale(1/1.7, z[:nx])
			previous = z
			assertNear(t, "the step under "+kind.Name, z, step.RawMatrix().Data, 1e-8)
			state := o.State().Vectors["second.log_shifts"]
			assertNear(t, "the shifts under "+kind.Name, []float64{math.Exp(state[0]), math.Exp(state[1])}, shifts[:], 1e-6)
			want := []float64{gonumsLowest(j.Slice(0, nx, 0, nx)), -gonumsLowest(j.Slice(nx, n, nx, n))}
			assertNear(t, "λx and λy under "+kind.Name, []float64{report.LambdaX, report.LambdaY}, want, 1e-9)
		}
	}
}

func TestSecondTakesMoreIterationsOnAQuietGame(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	q, start, rounds := randomQuadratic(rng, 20, 20, 9), normals(rng, 40), map[float64]int{}
	for _, deviation := range []float64{0.001, 100} {
		o := ok(NewOptimizer(&noisy{quadratic: q, scale: 1, deviation: deviation, slope: make([]float64, 40)}, start, &Settings{Rate: 1}))
		for range 100 {
			rounds[deviation] += ok(o.Step()).Rounds
		}
	}
	if rounds[100] != 200 || rounds[0.001] < 400 {
		t.Errorf("100 steps take %v iterations, by the noise", rounds)
	}
}

func TestReportedEigenvaluesConvergeOnALargeGameAndAfterAnOldState(t *testing.T) {
	const nx, n = 40, 70
	rng := rand.New(rand.NewPCG(10, 10))
	game := randomQuadratic(rng, nx, n-nx, 0)
	j := game.jacobian()
	want := []float64{gonumsLowest(j.Slice(0, nx, 0, nx)), -gonumsLowest(j.Slice(nx, n, nx, n))}
	o := ok(NewOptimizer(game, normals(rng, n), &Settings{Rate: 1e-6, Rounds: 1, LanczosSteps: 6, LanczosEvery: 10}))
	var r Report
	for range 105 {
		r = ok(o.Step())
	}
	assertNear(t, "λx and λy", []float64{r.LambdaX, r.LambdaY}, want, 1e-3)

	old := o.State()
	delete(old.Vectors, "second.eigenvectors")
	clear(old.Vectors["second.lowest"])
	ok(0, o.Restore(old))
	r = ok(o.Step())
	assertNear(t, "λx and λy from one search", []float64{r.LambdaX, r.LambdaY}, want, 0.3)
}
