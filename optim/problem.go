package optim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// newProblem checks the arguments of Solve or Check, and returns the game with its constraints.
func newProblem(ctx context.Context, g Game, z []float64, settings *Settings) (*certify.Problem, Settings, error) {
	f, err := newField(g, z)
	if err != nil {
		return nil, Settings{}, err
	}
	s, err := settings.checked()
	if err != nil {
		return nil, s, err
	}
	if f.Ctx = ctx; ctx == nil {
		return nil, s, errors.New("the context is nil; pass context.Background()")
	}
	set, err := feasibleSet(f, &s)
	if err != nil {
		return nil, s, err
	}
	conditions, err := s.conditions(f, z)
	if err != nil {
		return nil, s, err
	}
	p := &certify.Problem{
		Field: f, Set: set, Conditions: conditions, Noise: rng.New(s.Seed, rng.Solver),
		MatrixFree: s.MatrixFree, ConvexConcave: s.ConvexConcave, SkipCurvature: s.SkipCertificate, Progress: s.Progress,
	}
	allowForDifferences(p, s.Tolerance)
	exact := func(b constraint.Block) bool { return b.HessVec != nil && !b.Differences }
	if differencesOf(f.Objective[field.X]) == nil || differencesOf(f.Objective[field.Y]) == nil || slices.ContainsFunc(conditions.Blocks, exact) {
		p.Mend = func() {
			for i, objective := range f.Objective {
				f.Objective[i] = newGradientGame(f.NX, f.N-f.NX, p.GradientPrecision, objective.Grad)
			}
			if f.Joint = nil; f.ZeroSum {
				f.Objective[field.X] = f.Objective[field.Y]
			}
			for i, b := range conditions.Blocks {
				if exact(b) {
					takeDifferences(&conditions.Blocks[i])
				}
			}
			allowForDifferences(p, s.Tolerance)
		}
	}
	return p, s, nil
}

// allowForDifferences sets p's precisions, and with them its tolerance unless one is given.
func allowForDifferences(p *certify.Problem, tolerance float64) {
	var games []*gradientGame
	p.GradientPrecision = doublePrecision
	for _, objective := range p.Objective {
		if g := differencesOf(objective); g == nil {
			p.GradientPrecision = max(p.GradientPrecision, precisionOf(objective))
		} else if !slices.Contains(games, g) {
			games, p.GradientPrecision, p.Precision = append(games, g), max(p.GradientPrecision, g.precision), max(p.Precision, g.Precision())
		}
	}
	if len(games) > 0 || slices.ContainsFunc(p.Conditions.Blocks, func(b constraint.Block) bool { return b.Differences }) {
		p.Precision = max(p.Precision, differencePrecision(doublePrecision))
		p.Refine = func(factor float64) {
			for _, g := range games {
				g.step *= factor
			}
		}
	}
	p.Tolerance = cmp.Or(tolerance, max(1e-6, math.Sqrt(p.Precision)))
	p.Sparsity = &linear.Sparsity{Precision: p.Precision}
}

func precisionOf(g Game) float64 {
	if imprecise, ok := g.(Imprecise); ok {
		return imprecise.Precision()
	}
	return doublePrecision
}

// feasibleSet returns the set for all of z that s asks for, or nil if it asks for none.
func feasibleSet(f *field.Field, s *Settings) (convex.Set, error) {
	for _, c := range []struct {
		name string
		set  Set
		want int
	}{{"Set", s.Set, f.N}, {"SetX", s.SetX, f.NX}, {"SetY", s.SetY, f.N - f.NX}} {
		if c.set == nil {
			continue
		}
		appendFactors(nil, c.set, f.Status).Project(make([]float64, max(0, c.set.Dim())))
		if f.Err != nil {
			return nil, fmt.Errorf("the setting %s: %w", c.name, f.Err)
		}
		if c.set.Dim() != c.want {
			return nil, fmt.Errorf("the setting %s has dimension %d; it needs %d", c.name, c.set.Dim(), c.want)
		}
	}
	switch {
	case s.SetX == nil && s.SetY == nil:
		return appendFactors(nil, s.Set, f.Status), nil
	case s.Set != nil:
		return nil, errors.New("the settings have both Set and a player's own set; give Set alone, or SetX and SetY")
	}
	return appendFactors(nil, Product(cmp.Or(s.SetX, Free(f.NX)), cmp.Or(s.SetY, Free(f.N-f.NX))), f.Status), nil
}
