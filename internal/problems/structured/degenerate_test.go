package structured

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim"
)

// planted is a convex-concave quadratic game on two polyhedra, built around a solution at which many constraints meet.
type planted struct {
	n int
	// hessian holds one triangle.
	hessian  []payoff
	slope    []float64
	solution []float64
	settings optim.Settings
}

// shape says what kind of planted game to build.
type shape struct {
	// n is each player's number of variables, and crowd is its number of conditions for each of them.
	n     int
	crowd float64
	// curved gives some variables curvature, whole makes all numbers whole, and origin puts the solution there.
	curved, whole, origin bool
}

// plant returns a game in which x[0] and x[1] may grow together at no cost.
func plant(rng *rand.Rand, s shape) *planted {
	g := &planted{n: s.n, slope: make([]float64, 2*s.n), solution: make([]float64, 2*s.n), settings: optim.Settings{ConvexConcave: true}}
	number := func() float64 {
		if s.whole {
			return float64((1 + rng.IntN(2)) * (2*rng.IntN(2) - 1))
		}
		return rng.NormFloat64()
	}
	near := func(i int) int { return (i + rng.IntN(8)) % s.n }
	for i := range s.n {
		for range rng.IntN(3) {
			g.hessian = append(g.hessian, payoff{[2]int{i, s.n + near(i)}, number()})
		}
		for p := range 2 {
			if s.curved && rng.IntN(2) == 0 {
				g.hessian = append(g.hessian, payoff{[2]int{p*s.n + i, p*s.n + i}, float64(1-2*p) * math.Abs(number())})
			}
			if !s.origin && rng.IntN(2) == 0 {
				g.solution[p*s.n+i] = number()
			}
		}
	}
	g.hessian = slices.DeleteFunc(g.hessian, func(e payoff) bool { return e.sequences[0] < 2 })
	_ = g.HessVec(g.slope, g.solution)
	floats.Scale(-1, g.slope)
	for p, conditions := range []*[]optim.Condition{&g.settings.SubjectToX, &g.settings.SubjectToY} {
		z, slope, sign := g.solution[p*s.n:][:s.n], g.slope[p*s.n:][:s.n], float64(2*p-1)
		lower := slices.Repeat([]float64{math.Inf(-1)}, s.n)
		for i := 2; i < s.n; i++ {
			if rng.IntN(2) == 0 {
				lower[i] = z[i]
				slope[i] -= sign * math.Max(0, number())
			}
		}
		*[]*optim.Set{&g.settings.SetX, &g.settings.SetY}[p] = optim.Box(lower, slices.Repeat([]float64{math.Inf(1)}, s.n))
		for kind, m := range []int{1 + int(s.crowd*float64(s.n)/4), 1 + int(s.crowd*float64(s.n)*3/4)} {
			a, b := optim.NewSparse(m, s.n), make([]float64, m)
			for k := range m {
				row, at, multiplier := make([]float64, s.n), rng.IntN(s.n), number()
				for range 2 + rng.IntN(3) {
					row[near(at)] = number()
				}
				if kind == 1 && multiplier < 0 {
					multiplier, b[k] = 0, math.Max(0, number())
					row[1] = min(row[1], -row[0])
				} else {
					row[1] = -row[0]
				}
				b[k] += floats.Dot(row, z)
				floats.AddScaled(slope, sign*multiplier, row)
				for i, x := range row {
					if x != 0 {
						a.Set(k, i, x)
					}
				}
			}
			if kind == 0 {
				*conditions = append(*conditions, optim.LinearEqualities(a, b))
			} else {
				*conditions = append(*conditions, optim.LinearInequalities(a, b))
			}
		}
	}
	return g
}

func (g *planted) Dims() (nx, ny int) { return g.n, g.n }

func (g *planted) Grad(dst, z []float64) (float64, error) {
	err := g.HessVec(dst, z)
	f := floats.Dot(dst, z)/2 + floats.Dot(g.slope, z)
	floats.Add(dst, g.slope)
	return f, err
}

func (g *planted) HessVec(dst, v []float64) error {
	clear(dst)
	for _, e := range g.hessian {
		i, j := e.sequences[0], e.sequences[1]
		if dst[i] += e.value * v[j]; i != j {
			dst[j] += e.value * v[i]
		}
	}
	return nil
}

func verdict(t *testing.T, g optim.Game, z []float64, s *optim.Settings) optim.Verdict {
	t.Helper()
	c, err := optim.Check(g, z, s)
	if err != nil {
		t.Fatal(err)
	}
	return c.Verdict
}

func TestADegenerateSolutionIsCriticalUntilItGetsASlope(t *testing.T) {
	for n, count := range map[int]int{3: 120, 10: 24, 60: 8} {
		for i := range count {
			rng, kind := rand.New(rand.NewPCG(uint64(i), 1)), 7*i
			s := shape{n, []float64{0.3, 1, 2}[kind%3], kind/3%2 == 1, kind/6%2 == 1, kind/12%2 == 1}
			g := plant(rng, s)
			for _, noise := range []float64{0, 1e-14, 1e-10} {
				z := slices.Clone(g.solution)
				for k := range z {
					z[k] += noise * rng.NormFloat64()
				}
				if v := verdict(t, g, z, &g.settings); v != optim.Degenerate {
					t.Errorf("game %d of %v, %v from its solution: %v", i, s, noise, v)
				}
			}
			g.slope[0] -= 1e-8
			if v := verdict(t, g, g.solution, &g.settings); v != optim.NotCritical {
				t.Errorf("game %d of %v, with a slope: %v", i, s, v)
			}
		}
	}
}

func TestRoundingInTheMultipliersLeavesTheOriginCritical(t *testing.T) {
	for i := range 6 {
		g := plant(rand.New(rand.NewPCG(uint64(i), 2)), shape{n: 150, crowd: 1, curved: true, origin: true})
		if v := verdict(t, g, g.solution, &g.settings); v != optim.Degenerate {
			t.Errorf("game %d: %v", i, v)
		}
	}
}
