package solve

import (
	"cmp"
	"fmt"
	"slices"
)

// A stepper makes one move, and returns running unless it ends the search.
type stepper func() (Stop, error)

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
	}
}

// Names lists the methods, the default first.
func Names() (names []string) {
	for _, m := range methods() {
		names = append(names, m.name)
	}
	return names
}

// Check returns an error if the method is unknown.
func (o Options) Check() error {
	if o.Method != "" && !slices.Contains(Names(), o.Method) {
		return fmt.Errorf("unknown method %q; choose one of %q", o.Method, Names())
	}
	return nil
}

// chooseMethod fills in the method and its defaults.
func (s *solver) chooseMethod() error {
	s.method = methods()[slices.Index(Names(), cmp.Or(s.Method, "shifted"))]
	s.Constants.Rate, s.MaxIterations = cmp.Or(s.Constants.Rate, s.method.rate), cmp.Or(s.MaxIterations, s.method.iterations)
	return nil
}
