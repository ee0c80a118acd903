package structured

import (
	"math"
	"slices"
	"strings"
	"testing"

	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim"
)

// regulator is the game Σ s² + u² − price·w², where s becomes growth·s + u + w at each step, from 1. z is (u, s, w).
type regulator struct {
	steps         int
	growth, price float64
}

func (g regulator) Dims() (nx, ny int) { return 2 * g.steps, g.steps }

func (g regulator) Grad(dst, z []float64) (f float64, err error) {
	err = g.HessVec(dst, z)
	for i, x := range z {
		f += x * dst[i] / 2
	}
	return f, err
}

func (g regulator) HessVec(dst, v []float64) error {
	for i, x := range v {
		if dst[i] = 2 * x; i >= 2*g.steps {
			dst[i] *= -g.price
		}
	}
	return nil
}

func (g regulator) dynamics() []optim.Condition {
	a, b := optim.NewSparse(g.steps, 3*g.steps), make([]float64, g.steps)
	b[0] = g.growth
	for t := range g.steps {
		a.Set(t, t, -1)
		a.Set(t, g.steps+t, 1)
		if a.Set(t, 2*g.steps+t, -1); t > 0 {
			a.Set(t, g.steps+t-1, -g.growth)
		}
	}
	return []optim.Condition{optim.LinearEqualities(a, b)}
}

// riccati returns the game's value, and whether the disturbance's own problem is concave (Başar and Bernhard, 1995, chapter 3).
func (g regulator) riccati() (value float64, concave bool) {
	alone := 0.0
	for range g.steps {
		if alone >= g.price-1 {
			return 0, false
		}
		value, alone = g.growth*g.growth/(1/(1+value)+1-1/g.price), g.growth*g.growth/(1/(1+alone)-1/g.price)
	}
	return value, true
}

func TestASharedStateGivesTheRiccatiValueOrNoNashPoint(t *testing.T) {
	for _, g := range []regulator{
		{1, 1, 2}, {1, 1, 0.5}, {5, 1.1, 40}, {5, 1.1, 10}, {30, 0.8, 25}, {30, 0.8, 20}, {400, 0.8, 25.1}, {400, 0.8, 24.9}, {150, 0.5, 0.5},
	} {
		r, err := optim.Solve(t.Context(), g, make([]float64, 3*g.steps), &optim.Settings{Dynamics: g.dynamics()})
		if err != nil {
			t.Fatal(err)
		}
		want, concave := g.riccati()
		f, _ := g.Grad(make([]float64, len(r.Z)), r.Z)
		if (r.Stop == optim.Solved) != concave || concave && math.Abs(f-want) > 1e-7 {
			t.Errorf("%v has the value %v, not %v (concave: %v): %v", g, f, want, concave, r)
		}
		t.Log(g, r)
	}
}

func TestTheWayThatADisturbanceGainsMovesTheState(t *testing.T) {
	g := regulator{1, 1, 0.5}
	c, err := optim.Check(g, []float64{0, 1, 0}, &optim.Settings{Dynamics: g.dynamics()})
	if err != nil || c.Verdict != optim.NotCritical {
		t.Errorf("%v, %v", c, err)
	}
	g = regulator{1, 1, 0.25}
	c, err = optim.Check(g, []float64{0.5, -0.5, -2}, &optim.Settings{Dynamics: g.dynamics()})
	if err != nil || c.Gainer != "y" || c.Direction[0] != 0 || math.Abs(c.Direction[1]*c.Direction[2]-0.5) > 1e-9 {
		t.Errorf("%v, %v", c, err)
	}
}

func TestCurvedDynamicsWithBoundsGiveTheAnswerWithoutTheState(t *testing.T) {
	const steps = 4
	next := func(s, u, w hd.Number) hd.Number { return hd.Add(hd.Sin(s), hd.Add(u, hd.Scale(0.5, w))) }
	cost := func(x, w []hd.Number) (f hd.Number) {
		for t := range steps {
			f = hd.Add(f, hd.Sub(hd.Add(hd.Mul(x[t], x[t]), hd.Mul(x[steps+t], x[steps+t])), hd.Scale(5, hd.Mul(w[t], w[t]))))
		}
		return f
	}
	box := func(most float64) optim.Set {
		return optim.Box(slices.Repeat([]float64{-most}, steps), slices.Repeat([]float64{most}, steps))
	}
	want := solved(t, optim.FromHyperdual(steps, steps, func(u, w []hd.Number) hd.Number {
		x, s := slices.Clone(u), hd.Number{Real: 1}
		for t := range steps {
			s = next(s, u[t], w[t])
			x = append(x, s)
		}
		return cost(x, w)
	}), make([]float64, 2*steps), &optim.Settings{SetX: box(0.3), SetY: box(0.05)})
	s := &optim.Settings{SetX: optim.Product(box(0.3), optim.Free(steps)), SetY: box(0.05), Dynamics: []optim.Condition{
		optim.Equalities(steps, func(dst, x, w []hd.Number) {
			s := hd.Number{Real: 1}
			for t := range dst {
				dst[t], s = hd.Sub(x[steps+t], next(s, x[t], w[t])), x[steps+t]
			}
		}),
	}}
	game := optim.FromHyperdual(2*steps, steps, cost)
	got := solved(t, game, make([]float64, 3*steps), s)
	for i, x := range slices.Concat(got.Z[:steps], got.Z[2*steps:]) {
		if math.Abs(x-want.Z[i]) > 1e-6 {
			t.Fatalf("got %v, want %v", got.Z, want.Z)
		}
	}
	if s.Multipliers = &got.Multipliers; solved(t, game, got.Z, s).Iterations > 1 {
		t.Error("a warm start at the solution took more than one step")
	}
}

func TestDynamicsGivenAsOtherConditionsAreRemarkedOn(t *testing.T) {
	g := regulator{1, 1, 0.5}
	own := solved(t, g, make([]float64, 3), &optim.Settings{SubjectToX: g.dynamics()})
	if !strings.Contains(own.String(), "as Dynamics") || own.Certificate.NoMoveY {
		t.Error(own)
	}
	shared := solved(t, regulator{1, 1, 2}, make([]float64, 3), &optim.Settings{SubjectTo: g.dynamics()})
	if !strings.Contains(shared.String(), "leave y no move") || !shared.Certificate.NoMoveY || shared.Certificate.NoMoveX {
		t.Error(shared)
	}
}

func TestBadDynamicsAndMultipliersAreNamed(t *testing.T) {
	g := regulator{1, 1, 2}
	stateless := optim.Equalities(1, func(dst, x, y []hd.Number) { dst[0] = hd.Add(x[0], y[0]) })
	for want, s := range map[string]*optim.Settings{
		"Dynamics[0] is an inequality":  {Dynamics: []optim.Condition{optim.Inequalities(1, func(dst, x, _ []hd.Number) { dst[0] = x[0] })}},
		"Dynamics[1]: it is the zero":   {Dynamics: append(g.dynamics(), optim.Condition{})},
		"but x has 2 variables":         {Dynamics: slices.Repeat(g.dynamics(), 3)},
		"in the place of Set":           {Dynamics: g.dynamics(), Set: optim.Free(3)},
		"SetY has dimension 2":          {Dynamics: g.dynamics(), SetY: optim.Free(2)},
		"SubjectTo[0]: it reads the":    {Dynamics: g.dynamics(), SubjectTo: g.dynamics()},
		"must determine the last 1":     {Dynamics: []optim.Condition{stateless}, SetX: optim.Box([]float64{-1, 1}, []float64{1, 2}), SubjectToY: []optim.Condition{optim.Inequalities(1, func(dst, x, _ []hd.Number) { dst[0] = hd.Sub(hd.Mul(x[1], x[1]), hd.Number{Real: 9}) })}, AcceptDegenerate: true},
		"have lengths [0 0 0]":          {Dynamics: g.dynamics(), Multipliers: &optim.Multipliers{}},
		"the Multipliers are not finit": {SubjectToX: g.dynamics(), Multipliers: &optim.Multipliers{X: []float64{math.NaN()}}},
	} {
		if r, err := optim.Solve(t.Context(), g, []float64{0, 1, 0}, s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v and %v, want %q", r, err, want)
		}
	}
}
