package structured

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim"
)

// tag is a pursuit by two points in the plane over three seconds, with bounded accelerations.
// A player's variables are, step by step, its acceleration, its speed and its place, each with two coordinates.
type tag struct {
	steps int
	// from has each player's first speed and place.
	from [2][4]float64
	z    []float64
}

func newTag(steps int) *tag {
	return &tag{steps: steps, from: [2][4]float64{{1, 0, 0, 0}, {0.3, 0.4, 8, 5}}}
}

func (g *tag) Dims() (nx, ny int) { return 6 * g.steps, 6 * g.steps }

func (g *tag) dt() float64 { return 3 / float64(g.steps) }

// gap returns the pursuer's place less the evader's, for the step that begins at v[i].
func (g *tag) gap(v []float64, i int) complex128 {
	return complex(v[i+4]-v[6*g.steps+i+4], v[i+5]-v[6*g.steps+i+5])
}

func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// write sets a step's part of a derivative, from the efforts in v and the pull on the gap. It returns the cost of those efforts.
func (g *tag) write(dst, v []float64, i int, pull complex128) (cost float64) {
	for p, weight := range [...]float64{0.1, -0.5} {
		at, sign := 6*g.steps*p+i, float64(1-2*p)*g.dt()
		copy(dst[at:], []float64{2 * g.dt() * weight * v[at], 2 * g.dt() * weight * v[at+1], 0, 0, sign * real(pull), sign * imag(pull)})
		cost += weight * (v[at]*v[at] + v[at+1]*v[at+1])
	}
	return cost
}

func (g *tag) Grad(dst, z []float64) (f float64, _ error) {
	g.z = append(g.z[:0], z...)
	for i := 0; i < 6*g.steps; i += 6 {
		gap := g.gap(z, i)
		distance := math.Sqrt(0.25 + dot(gap, gap))
		f += g.dt() * (distance + g.write(dst, z, i, gap*complex(1/distance, 0)))
	}
	return f, nil
}

func (g *tag) HessVec(dst, v []float64) error {
	for i := 0; i < 6*g.steps; i += 6 {
		gap, move := g.gap(g.z, i), g.gap(v, i)
		square := 0.25 + dot(gap, gap)
		g.write(dst, v, i, (move-gap*complex(dot(gap, move)/square, 0))*complex(1/math.Sqrt(square), 0))
	}
	return nil
}

func (g *tag) settings() *optim.Settings {
	var sets [2]optim.Set
	var dynamics [2][]optim.Condition
	for p, most := range [...]float64{1, 0.5} {
		upper := slices.Repeat([]float64{most, most, math.Inf(1), math.Inf(1), math.Inf(1), math.Inf(1)}, g.steps)
		sets[p] = optim.Box(floats.ScaleTo(make([]float64, len(upper)), -1, upper), upper)
		a, b := optim.NewSparse(4*g.steps, 6*g.steps), make([]float64, 4*g.steps)
		for row := range b {
			t, k := row/4, row%4
			state := 6*t + 2 + k
			if a.Set(row, state, 1); k < 2 {
				a.Set(row, state-2, -g.dt())
			} else if t > 0 {
				a.Set(row, state-8, -g.dt())
			} else {
				b[row] = g.dt() * g.from[p][k-2]
			}
			if t > 0 {
				a.Set(row, state-6, -1)
			} else {
				b[row] += g.from[p][k]
			}
		}
		dynamics[p] = []optim.Condition{optim.LinearEqualities(a, b)}
	}
	return &optim.Settings{SetX: sets[0], SetY: sets[1], SubjectToX: dynamics[0], SubjectToY: dynamics[1]}
}

func (g *tag) solve(tb testing.TB) *optim.Result {
	return solved(tb, g, make([]float64, 12*g.steps), g.settings())
}

func TestALongHorizonHasTheValueOfTheRolledOutGame(t *testing.T) {
	// The values are those of the same game with only the accelerations as variables, which has no conditions.
	for steps, want := range map[int]float64{50: 23.624498890, 500: 23.647173358} {
		g := newTag(steps)
		r := g.solve(t)
		if f, _ := g.Grad(make([]float64, len(r.Z)), r.Z); math.Abs(f-want) > 1e-8 {
			t.Errorf("%d steps give %v, not %v", steps, f, want)
		}
		if r.Certificate.Verdict != optim.StrictNash || r.Certificate.MatrixFree || r.Products > 500 {
			t.Errorf("%d steps: %v, with %d products", steps, r, r.Products)
		}
	}
}

func TestAWarmStartTakesAThirdOfTheIterations(t *testing.T) {
	for _, steps := range []int{20, 100} {
		before := newTag(steps).solve(t)
		for _, change := range []float64{0, 1e-3, 0.02, 0.1, -9} {
			g := newTag(steps)
			floats.AddScaled(g.from[0][:], change, []float64{1, -1, 1, 0.5})
			s := g.settings()
			s.Multipliers = &before.Multipliers
			cold, warm := g.solve(t), solved(t, g, before.Z, s)
			if !floats.EqualApprox(cold.Z, warm.Z, 1e-5) || change >= 0 && 3*warm.Iterations > cold.Iterations {
				t.Errorf("%d steps, moved by %v: cold %v; warm %v", steps, change, cold, warm)
			}
			t.Logf("%d steps, moved by %v: %d iterations warm, and %d cold", steps, change, warm.Iterations, cold.Iterations)
		}
	}
}

func BenchmarkTrajectory(b *testing.B) {
	for _, steps := range []int{50, 500, 5000} {
		b.Run(fmt.Sprint("steps=", steps), func(b *testing.B) {
			for b.Loop() {
				newTag(steps).solve(b)
			}
		})
	}
}
