package optim

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// shapedGame gives a game shapes.
type shapedGame struct {
	Game
	shapes [][]int
}

func (g shapedGame) Shapes() [][]int { return g.shapes }

// The dense form of a step is ((P⁻¹/α)·S + J·Γ)·step = ω, with P read from a scaler that is given the same ω.
func TestImplicitSecondSolvesItsSystem(t *testing.T) {
	const nx, n = 4, 10
	rng := rand.New(rand.NewPCG(8, 8))
	for _, kind := range precondition.Kinds() {
		name := kind.Name
		value, z := randomQuadratic(rng, nx, n-nx, 0), normals(rng, n)
		game, j := shapedGame{value, [][]int{{2, 2}, {2, 2}, {2}}}, value.jacobian()
		s := Settings{Implicit: true, Scaler: name, Rate: 0.2, RateY: 0.1, CurvatureX: 0.3, Kappa: 2, Rounds: 100, LanczosEvery: 1, Decay: 0.9, Momentum: NoMomentum}
		o := ok(NewOptimizer(game, z, &s))
		layers, spec := ok(precondition.Layers(game.shapes, nx, n-nx)), precondition.Spec{Kind: kind, Beta2: s.Decay}
		twin := [2]*precondition.Preconditioner{precondition.New(spec, new(state.State), "x", nx, layers[0]), precondition.New(spec, new(state.State), "y", n-nx, layers[1])}
		for range 10 {
			z = slices.Clone(o.Z())
			omega, system := product(j, z), mat.DenseCopyOf(j)
			for p, c := range []struct {
				from, to    int
				rate, share float64
			}{{0, nx, 0.2, 0.3}, {nx, n, 0.1, 1}} {
				size := c.to - c.from
				twin[p].Observe(omega[c.from:c.to])
				rootT := mat.NewDense(size, size, nil)
				for i := range size {
					rootT.Set(i, i, 1)
					twin[p].Times(rootT.RawRowView(i), rootT.RawRowView(i))
				}
				var scaled, metric mat.Dense
				scaled.Product(rootT, j.Slice(c.from, c.to, c.from, c.to), rootT.T())
				metric.Mul(rootT.T(), rootT)
				ok(0, metric.Inverse(&metric))
				metric.Scale((1+2*max(0, -c.rate*c.share*gonumsLowest(&scaled)))/c.rate, &metric)
				columns, block := system.Slice(0, n, c.from, c.to).(*mat.Dense), system.Slice(c.from, c.to, c.from, c.to).(*mat.Dense)
				columns.Scale(c.share, columns)
				block.Add(block, &metric)
			}
			var step mat.VecDense
			ok(0, step.SolveVec(system, mat.NewVecDense(n, omega)))
			report := ok(o.Step())
			assertNear(t, name, o.Z(), floats.SubTo(z, z, step.RawVector().Data), 1e-7)
			want := []float64{gonumsLowest(j.Slice(0, nx, 0, nx)), -gonumsLowest(j.Slice(nx, n, nx, n))}
			assertNear(t, "λx and λy under "+name, []float64{report.LambdaX, report.LambdaY}, want, 1e-9)
		}
	}
}

func TestImplicitSecondTakesARateThatIsFarTooHigh(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	game, start := randomQuadratic(rng, 3, 3, 4), normals(rng, 6)
	for _, rate := range []float64{0.1, 1e3, 1e9} {
		if z := trained(game, start, Settings{Implicit: true, Scaler: "constant", Rate: rate, Rounds: 20}, 200); floats.Norm(z, 2) > 1e-6 {
			t.Errorf("at the rate %v it ends at %v", rate, z)
		}
	}
}

func TestReportedEigenvaluesConvergeOnALargeGameAndAfterAnOldState(t *testing.T) {
	const nx, n = 40, 70
	rng := rand.New(rand.NewPCG(10, 10))
	game := randomQuadratic(rng, nx, n-nx, 0)
	j := game.jacobian()
	want := []float64{gonumsLowest(j.Slice(0, nx, 0, nx)), -gonumsLowest(j.Slice(nx, n, nx, n))}
	o := ok(NewOptimizer(game, normals(rng, n), &Settings{Implicit: true, Rate: 1e-6, Rounds: 1}))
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
