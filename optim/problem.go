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
		Field: f, Set: factorsOf(set), Conditions: conditions, Noise: rng.New(s.Seed, rng.Solver),
		MatrixFree: s.MatrixFree, ConvexConcave: s.ConvexConcave, SkipCurvature: s.SkipCertificate,
	}
	if s.Progress != nil {
		p.Progress = func(stage string) { s.Progress(Progress{stage, f.Products}) }
	}
	games := slices.Compact([]*gradientGame{differencesOf(f.Objective[field.X]), differencesOf(f.Objective[field.Y])})
	games = slices.DeleteFunc(games, func(g *gradientGame) bool { return g == nil })
	rough := slices.ContainsFunc(slices.Concat(s.SubjectToX, s.SubjectToY, s.SubjectTo), func(c Condition) bool { return c.differences })
	if (rough || len(games) > 0) && f.Precision <= differencePrecision {
		f.Precision, p.Refine = differencePrecision, func(factor float64) {
			for _, g := range games {
				g.step *= factor
			}
		}
	}
	p.Tolerance = cmp.Or(s.Tolerance, max(1e-6, math.Sqrt(f.Precision)))
	p.Sparsity = &linear.Sparsity{Precision: f.Precision}
	return p, s, nil
}

// feasibleSet returns the set for all of z that s asks for, or nil if it asks for none.
func feasibleSet(f *field.Field, s *Settings) (Set, error) {
	for _, c := range []struct {
		name string
		set  Set
		want int
	}{{"Set", s.Set, f.N}, {"SetX", s.SetX, f.NX}, {"SetY", s.SetY, f.N - f.NX}} {
		if c.set == nil {
			continue
		}
		if err := factorsOf(c.set).Project(make([]float64, max(0, c.set.Dim()))); err != nil {
			return nil, fmt.Errorf("the setting %s: %w", c.name, err)
		}
		if c.set.Dim() != c.want {
			return nil, fmt.Errorf("the setting %s has dimension %d; it needs %d", c.name, c.set.Dim(), c.want)
		}
	}
	switch {
	case s.SetX == nil && s.SetY == nil:
		return s.Set, nil
	case s.Set != nil:
		return nil, errors.New("the settings have both Set and a player's own set; give Set alone, or SetX and SetY")
	case s.SetX == nil:
		return Product(Free(f.NX), s.SetY), nil
	case s.SetY == nil:
		return Product(s.SetX, Free(f.N-f.NX)), nil
	}
	return Product(s.SetX, s.SetY), nil
}
