package optim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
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
	p := &certify.Problem{
		Field: f, Set: factorsOf(set), Conditions: constraint.System{NX: f.NX, N: f.N},
		Tolerance: cmp.Or(s.Tolerance, max(1e-6, math.Sqrt(f.Precision))), MatrixFree: s.MatrixFree, Noise: rng.New(s.Seed, rng.Solver),
	}
	for _, objective := range f.Objective {
		if differences, ok := objective.(*gradientGame); ok {
			p.Refine = func(factor float64) { differences.step *= factor }
		}
	}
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
		if err := field.Project(c.set, make([]float64, max(0, c.set.Dim()))); err != nil {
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
