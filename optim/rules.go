package optim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/rules"
)

// Rules returns the names that Settings.Rule takes. [DescribeRules] says what each is.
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

// RuleInfo describes a training rule.
type RuleInfo struct {
	// Summary is one line for a list of the rules.
	Name, Summary string
	// Scaler is the rule's default for Settings.Scaler.
	Scaler string
	// Settings names the fields that the rule reads, besides the rates, the schedule, the sets and the scaler's.
	Settings []string
	// Batches, Gradients and Products are the most that a step takes on average, in a zero-sum game at the default settings.
	Batches, Gradients, Products int
}

// DescribeRules describes each of [Rules], in the same order.
func DescribeRules() []RuleInfo {
	var infos []RuleInfo
	for _, r := range rules.All() {
		infos = append(infos, RuleInfo{r.Name, r.Summary, r.Scaler, r.Reads, r.Cost.Batches, r.Cost.Gradients, r.Cost.Products})
	}
	return infos
}

// choose returns the rule and the preconditioner that s asks for.
func (s *Settings) choose() (rule rules.Descriptor, scaler precondition.Kind, err error) {
	rule, found := rules.Find(cmp.Or(s.Rule, "second"))
	if !found {
		return rule, scaler, fmt.Errorf("unknown rule %q; choose one of %s", s.Rule, strings.Join(Rules(), ", "))
	}
	if s.Adaptive && slices.Contains(rule.Reads, "Adaptive") {
		return rules.AdaptiveSecond(), precondition.SOAP(), nil
	}
	if s.Implicit && slices.Contains(rule.Reads, "Implicit") {
		rule = rules.ImplicitSecond()
	}
	i := slices.Index(Scalers(), cmp.Or(s.Scaler, rule.Scaler))
	if i < 0 {
		return rule, scaler, fmt.Errorf("unknown scaler %q; choose one of %s", s.Scaler, strings.Join(Scalers(), ", "))
	}
	return rule, precondition.Kinds()[i], nil
}

// constants returns the settings that rules read.
func (s *Settings) constants() rules.Constants {
	return rules.Constants{
		Rate: s.Rate, RateY: s.RateY, RateV: s.RateV, Decay: s.Decay, Momentum: s.Momentum,
		Mu: s.Mu, Kappa: s.Kappa, CurvatureX: s.CurvatureX, CurvatureY: s.CurvatureY,
		ConsensusWeight: s.ConsensusWeight, SGAWeight: s.SGAWeight, SGAUnaligned: s.SGAUnaligned, RidgeDamping: s.RidgeDamping,
		Rounds: s.Rounds, LanczosSteps: s.LanczosSteps, LanczosEvery: s.LanczosEvery, StepsY: s.StepsY, Seed: s.Seed,
		Steps: s.Schedule.Steps, LeadY: s.LeadY,
	}
}

// IgnoredByOptimizer returns the names of the fields that are set, but that an Optimizer with this rule and
// scaler never reads: StepsY under any rule but "gda", say, or Momentum under RMSProp. They do no harm, and no good.
// It returns nil for settings that name no known rule or scaler, which NewOptimizer refuses.
func (s *Settings) IgnoredByOptimizer() []string {
	if s == nil {
		return nil
	}
	rule, scaler, err := s.choose()
	if err != nil {
		return nil
	}
	read := rule.Reads
	if !rule.SelfTuning {
		read = append(read, s.commonlyRead(scaler)...)
	}
	var ignored []string
	for _, f := range s.fields() {
		if f.value != 0 && !slices.Contains(read, f.name) {
			ignored = append(ignored, f.name)
		}
	}
	return ignored
}

// commonlyRead names the fields of the rates, the scaler and the schedule that have an effect.
func (s *Settings) commonlyRead(scaler precondition.Kind) []string {
	read := []string{"Rate", "RateY", "Scaler"}
	if scaler.MeanSquare {
		read = append(read, "Decay")
	}
	if scaler.Momentum {
		read = append(read, "Momentum")
	}
	if s.Schedule.Steps > 0 {
		read = append(read, "Schedule.Steps", "Schedule.Hold", "Schedule.Final", "Schedule.FinalY", "Schedule.Power")
	}
	return read
}
