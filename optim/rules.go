package optim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/rules"
)

// Rules returns the names that Settings.Rule takes. docs/methods.md says what each is.
func Rules() []string {
	var names []string
	for _, r := range rules.All() {
		names = append(names, r.Name)
	}
	return names
}

// Scalers returns the names that Settings.Scaler takes. A scaler is a preconditioner.
func Scalers() []string {
	var names []string
	for _, k := range precondition.Kinds() {
		names = append(names, k.Name)
	}
	return names
}

// choose returns the rule and the preconditioner that s asks for. c is s.constants().
func (s *Settings) choose(c rules.Constants) (rule rules.Descriptor, scaler precondition.Kind, err error) {
	rule, found := rules.Find(cmp.Or(s.Rule, "second"))
	if !found {
		return rule, scaler, fmt.Errorf("unknown rule %q; choose one of %s", s.Rule, strings.Join(Rules(), ", "))
	}
	if s.Scaler != "" && !slices.Contains(Scalers(), s.Scaler) {
		return rule, scaler, fmt.Errorf("unknown scaler %q; choose one of %s", s.Scaler, strings.Join(Scalers(), ", "))
	}
	name := rule.Scaler
	if c.Has("Scaler") {
		name = s.Scaler
	}
	return rule, precondition.Kinds()[slices.Index(Scalers(), name)], nil
}

// IgnoredByOptimizer is [Optimizer.Ignored] before there is a game, for one on minibatches and without sets.
// It leaves out the Seed, and returns nil for settings that NewOptimizer refuses.
func (s *Settings) IgnoredByOptimizer() []string {
	o, err := NewOptimizer(standIn{}, []float64{0}, s)
	if err != nil {
		return nil
	}
	return slices.DeleteFunc(o.Ignored(), func(name string) bool { return name == "Seed" })
}

// standIn is a game that is never played.
type standIn struct{ Stochastic }

func (standIn) Dims() (nx, ny int) { return 1, 0 }
func (standIn) Shapes() [][]int    { return [][]int{{1}} }
