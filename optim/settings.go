package optim

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"strconv"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/rules"
)

// Settings are plain values. A nil *Settings, or a field left zero, means the default.
type Settings struct {
	// SetX and SetY constrain each player on its own. Set constrains all of z, in their place.
	SetX, SetY, Set Set
	// Tolerance is how near a critical point must be, as a share of 1 + ‖z‖ and of 1 + each element's size.
	// The default is 1e-6, or more for an [Imprecise] game.
	Tolerance float64 `below:"1"`
	// MatrixFree keeps even a small game from forming J.
	MatrixFree bool
	// Seed fixes the random starts of Lanczos, and Solve's restarts.
	Seed uint64

	// Rate is the step size α of Solve's methods (1e-3 for the baselines, 1 for DND and
	// its kin; Shifted has none), and x's learning rate in an Optimizer (1e-3).
	// Under "second" and "first" it takes the place of the peak that they would choose for each layer.
	Rate float64
	// RateV is the rate of two-timescale LSS's auxiliary vector (Rate in Solve, and Rate/20 in an Optimizer).
	RateV float64

	// RateY is y's learning rate in an Optimizer, and in Solve's methods from Extragradient on (Rate).
	RateY float64
	// Rounds is the most iterations of the linear solver in a step of "second", "second-paper", "cgd" or "ftr" (8; 200 in
	// Solve's CGD and FTR; up to 100 under "second" on a full batch). Each costs up to two products.
	Rounds int `most:"1048576"`
	// ConsensusWeight is the γ of consensus optimisation (1).
	ConsensusWeight float64
	// SGAWeight is the size of symplectic gradient adjustment's λ (1). SGAUnaligned keeps λ positive.
	SGAWeight    float64
	SGAUnaligned bool
	// RidgeDamping is the first and the largest damping of Follow-the-Ridge's inverse.
	// It is 1 in an Optimizer. By default Solve has none, as in the paper's Algorithm 1.
	RidgeDamping float64

	// These are for Solve.

	// SubjectToX and SubjectToY are smooth constraints that one player must meet, given the other's move. Both must
	// meet those of SubjectTo, and pay the same price for each. They combine with the sets. [Check] reads them too.
	SubjectToX, SubjectToY, SubjectTo []Condition
	// Dynamics are equalities, k values in all, that determine the last k of x's variables from the rest of z. Those are
	// then a state, which follows whichever player moves. Each player's Multipliers end with its own for the Dynamics.
	Dynamics []Condition
	// Multipliers makes a warm start for Interior, from a start near a solution. Give those of that solution's Result.
	Multipliers *Multipliers
	// ConvexConcave says that each player's problem is convex: f is convex in x and concave in y, inequalities are
	// convex and equalities linear. Any critical point is then Solved, and its certificate bounds the duality gap.
	ConvexConcave bool
	// SkipCertificate leaves out the curvature, which is most of a certificate's cost. A search then
	// ends at the first critical point: as Stationary, or as Solved under ConvexConcave or AcceptDegenerate.
	SkipCertificate bool
	// Progress is called as a certificate enters each stage, and after every 64 of its products.
	Progress func(Progress)

	// Method is [Shifted] by default, or [Interior] where that says so.
	Method Method
	// MaxIterations is 4,000 for Shifted and Interior, and the paper's 15,000 for the others.
	MaxIterations int
	// AcceptDegenerate and AcceptMinimax let a search end at such a point, as well as at a strict Nash point.
	AcceptDegenerate, AcceptMinimax bool
	// Callback is called after each iteration. An error from it ends the search.
	Callback func(Iteration) error
	// OmegaTolerance makes the paper's methods and baselines stop at ‖ω‖ below it, as in the
	// paper. By default they go on until the point is critical, whatever the scale of f.
	OmegaTolerance float64
	// GaussNewtonOnly keeps SecOND to Gauss-Newton steps of the constant size Rate, with no line
	// search and no switch to DND. The paper's rates for convex-concave games are for that form.
	GaussNewtonOnly bool
	// Nudge is the a of the paper's time-varying term a·(1 − exp(−‖ω‖²))·exp(−t)·z̃, which moves
	// Continuous, DND and its kin off a point where Jᵀω = 0 but ω ≠ 0. By default there is none.
	Nudge float64

	// The rest are for an Optimizer.

	// Rule is one of [Rules]. The default is "second", which like "first" sets its own rates from Schedule.Steps and the layers of a
	// [Shaped] game. Each setting changes only what it names, and [Optimizer.Ignored] lists those that have no effect.
	Rule string
	// Scaler names the preconditioner, which turns the rule's direction into a step:
	// "constant", "rmsprop", "adam", or "soap", which is Adam in axes that it fits to each layer of a [Shaped] game.
	// The default is "soap" for "second" and "first", "adam" for "gda", "extragradient" and "ogda", and otherwise "rmsprop".
	Scaler string

	// Schedule gives the length of the run, and lowers the rates over it.
	Schedule Schedule
	// Decay is the memory of the scaler's mean square (0.999; 0.97 under "second" and "first").
	Decay float64 `below:"1"`
	// Momentum is the memory of Adam's mean (0.9, and 0.5 for "second", "first", "extragradient" and "ogda"), and of SOAP's (none).
	// For a momentum of 0, give [NoMomentum].
	Momentum float64 `below:"1"`

	// Mu (1, and 0.5 for "second-paper") and Kappa (1.5) set the shifts: a player's is Mu plus Kappa times its most wrong
	// curvature, and on minibatches a running mean of that. On a full batch "second" lowers Mu by itself, unless a rate is given or both players are nets.
	Mu, Kappa float64
	// LeadY is y's rate over x's under "second" and "first", from the first step. By default a net that plays against a net on minibatches starts slowly, so that x can
	// leave a poor equilibrium. Annealed instance noise does that too, and with it a LeadY of 4 is better.
	LeadY float64 `most:"100"`
	// CurvatureX and CurvatureY are the shares of the change in its gradient that each player foresees in a step of "second" (1, and 0.01 and 0.5
	// between two nets on minibatches). Lower one where a few rows of a batch make up most of the curvature, as they do for a generator.
	CurvatureX, CurvatureY float64 `most:"1"`
	// Optimism is the share of a step by which "first" looks ahead between two nets on minibatches (0.5). PullY is the weight decay
	// that then draws y toward its start (0.05). A convolutional GAN with a gradient penalty does better with 1 and 0.01.
	Optimism, PullY float64 `most:"1"`
	// LanczosSteps (6) are spent on each player's curvature every LanczosEvery (10) steps.
	// "second" spends 4 on its shifts every 50 steps, and half as often on the report. Where it may lower Mu that is every 10 steps, and each step once it has.
	LanczosSteps int `most:"1000"`
	LanczosEvery int
	// StepsY is how often y moves before x does in a step of "gda" (1).
	StepsY int `most:"1048576"`
}

// Schedule holds the rates at first, and then lowers them along a cosine. The rules "second" and "first" have
// defaults of their own: Hold is a third, Final 0.003, FinalY 0.16 on minibatches, and Power 2.
type Schedule struct {
	// Steps is the length of the run. Zero means constant rates, or a run of unknown length for the rates that a rule sets itself.
	Steps int
	// Hold is the share of the steps at the full rates.
	Hold float64 `most:"1"`
	// Final is the share of the rates that is left at the end, and after it.
	Final float64 `most:"1"`
	// FinalY is that share for y (Final).
	FinalY float64 `most:"1"`
	// Power raises the cosine (1). With 2 the rates fall sooner, and more of the run is near its end.
	Power float64
}

// readSchedule takes the schedule from c. Without a length, its other fields have no effect.
func readSchedule(c rules.Constants) Schedule {
	if !c.Has("Schedule.Steps") {
		return Schedule{}
	}
	part := func(name string) float64 { return c.Float("Schedule."+name, 0) }
	return Schedule{c.Int("Schedule.Steps", 0), part("Hold"), part("Final"), part("FinalY"), part("Power")}
}

// at returns the share of the rates in force for p at a step.
func (s Schedule) at(step int, p field.Player) float64 {
	if p == field.Y {
		s.Final = cmp.Or(s.FinalY, s.Final)
	}
	held := s.Hold * float64(s.Steps)
	switch {
	case s.Steps == 0 || float64(step) < held:
		return 1
	case step >= s.Steps:
		return s.Final
	}
	progress := (float64(step) - held) / (float64(s.Steps) - held)
	return s.Final + (1-s.Final)*math.Pow((1+math.Cos(math.Pi*progress))/2, cmp.Or(s.Power, 1))
}

// NoMomentum is the Settings.Momentum of 0, since a field left zero means the default.
const NoMomentum = -1

// given returns the numbers and the switches of s that are set, in their order. A field's tag has its upper limit.
func (s *Settings) given() (given []setting) {
	var walk func(prefix string, settings reflect.Value)
	walk = func(prefix string, settings reflect.Value) {
		for f, value := range settings.Fields() {
			number := 1.0
			switch kind := value.Kind(); {
			case value.IsZero(), kind == reflect.Interface, kind == reflect.Slice, f.Name == "Rule":
				continue
			case kind == reflect.Struct:
				walk(f.Name+".", value)
				continue
			case value.CanFloat():
				number = value.Float()
			case value.CanInt():
				number = float64(value.Int())
			}
			given = append(given, setting{prefix + f.Name, number, f.Tag})
		}
	}
	walk("", reflect.ValueOf(*s))
	return given
}

type setting struct {
	name   string
	value  float64
	limits reflect.StructTag
}

// check returns an error if the value is out of range.
func (s setting) check() error {
	want, fits := "finite and not negative", s.value <= math.MaxFloat64
	if most, err := strconv.ParseFloat(s.limits.Get("most"), 64); err == nil {
		want, fits = "from 0 to "+s.limits.Get("most"), s.value <= most
	} else if below, err := strconv.ParseFloat(s.limits.Get("below"), 64); err == nil {
		want, fits = "at least 0 and below "+s.limits.Get("below"), s.value < below
	}
	if fits && s.value >= 0 || s.name == "Momentum" && s.value == NoMomentum {
		return nil
	}
	return fmt.Errorf("the setting %s is %v; it must be %s", s.name, s.value, want)
}

// checked returns a copy of s, or the first setting that is out of range.
func (s *Settings) checked() (Settings, error) {
	s = cmp.Or(s, new(Settings))
	for _, setting := range s.given() {
		if err := setting.check(); err != nil {
			return Settings{}, err
		}
	}
	return *s, nil
}

// constants returns s as the rules read it.
func (s *Settings) constants() rules.Constants {
	given := map[string]float64{}
	for _, setting := range s.given() {
		given[setting.name] = setting.value
	}
	return rules.NewConstants(given, s.Seed)
}
