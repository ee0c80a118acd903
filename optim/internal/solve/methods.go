package solve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// A stepper makes one move, and returns running unless it ends the search.
type stepper func() Stop

// method is a row of the table of methods.
type method struct {
	name  string
	build func(*solver) stepper
	// rate and iterations are the defaults of Settings.Rate and Settings.MaxIterations.
	rate       float64
	iterations int
	// leaves means that the method goes on from a critical point with wrong curvature, and stops that it has its own convergence test.
	leaves, stops bool
}

// paperIterations is the paper's cap.
const paperIterations = 15000

func methods() []method {
	return []method{
		{"shifted", newShifted, 0, 4000, true, true},
		{"continuous", newContinuous, 1, paperIterations, false, false},
		{"dnd", newDND, 1, paperIterations, false, false},
		{"second", newSecOND, 1, paperIterations, true, false},
		{"constrained-dnd", newConstrainedDND, 1, paperIterations, false, false},
		{"gda", newPlainGDA, 1e-3, paperIterations, false, false},
		{"lss", newExactLSS, 1e-3, paperIterations, false, false},
		{"two-timescale-lss", newTwoTimescaleLSS, 1e-3, paperIterations, false, false},
		{"cesp", newCESP, 1e-3, paperIterations, true, false},
		fromRule("extragradient"), fromRule("ogda"), fromRule("consensus"), fromRule("sga"), fromRule("cgd"), fromRule("ftr"),
		{"interior", newInterior, 0, 4000, true, true},
	}
}

// Names lists the methods, the default first.
func Names() (names []string) {
	for _, m := range methods() {
		names = append(names, m.name)
	}
	return names
}

// Check returns an error if the method is unknown, or can't take the problem.
func (o Options) Check(p *certify.Problem) error {
	switch {
	case o.Method != "" && !slices.Contains(Names(), o.Method):
		return fmt.Errorf("unknown method %q; choose one of %q", o.Method, Names())
	case o.Method != "" && o.Method != "interior" && len(p.Conditions.Blocks) > 0:
		return fmt.Errorf("the method %q takes sets but no conditions; leave Method out, or give Interior", o.Method)
	case o.Multipliers == nil:
		return nil
	}
	var counts [3]int
	for _, b := range p.Conditions.Blocks {
		counts[b.Owner] += b.M
	}
	given := o.Multipliers
	if lengths := [...]int{len(given.X), len(given.Y), len(given.Shared)}; lengths != counts {
		return fmt.Errorf("the Multipliers X, Y and Shared have lengths %d, but the conditions have %d values; give those of a Result with the same conditions", lengths, counts)
	}
	if !field.Finite(slices.Concat(given.X, given.Y, given.Shared)) {
		return fmt.Errorf("the Multipliers are %w", field.ErrNotFinite)
	}
	return nil
}

// chooseMethod fills in the method and its defaults. The game is at z.
func (s *solver) chooseMethod() {
	interior := len(s.Conditions.Blocks) > 0
	if s.Method == "" && !interior && s.ConvexConcave && !s.MatrixFree {
		interior = s.isLinearOnAPolyhedron() && (s.N <= linear.InteriorLimit || s.Sparsity.Form(s.Jacobian, s.JacobianT, s.Jacobian, s.N, s.N) != nil)
	}
	if interior {
		s.Method = "interior"
	}
	all := methods()
	s.method = all[slices.IndexFunc(all, func(m method) bool { return m.name == cmp.Or(s.Method, "shifted") })]
	s.rate, s.MaxIterations = s.Constants.Float("Rate", s.method.rate), cmp.Or(s.MaxIterations, s.method.iterations)
}

// isLinearOnAPolyhedron reports whether some player has no curvature, and the Set has only flat sides.
// The active set is then all that there is to find, which an interior-point method does in few steps.
func (s *solver) isLinearOnAPolyhedron() bool {
	flat := s.Set != nil && !slices.ContainsFunc(s.Set, func(f convex.Placed) bool {
		_, isCustom := f.Factor.(convex.Custom)
		return isCustom || isRound(f)
	})
	for _, p := range field.Players {
		v, image := s.Part(s.trial, p), s.Part(s.work, p)
		if !flat || len(v) == 0 {
			continue
		}
		s.Noise.Normal(v)
		s.OwnBlock(p)(image, v)
		if largest(image) == 0 {
			return true
		}
	}
	return false
}
