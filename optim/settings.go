package optim

import (
	"cmp"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// Settings are plain values. A nil *Settings, or a field left zero, means the default.
type Settings struct {
	// SetX and SetY constrain each player on its own. Set constrains all of z, in their place.
	SetX, SetY, Set Set
	// Tolerance is how near a critical point must be, as a share of 1 + ‖z‖ and of 1 + each element's size.
	// The default is 1e-6, or more for an [Imprecise] game.
	Tolerance float64
	// MatrixFree keeps even a small game from forming J.
	MatrixFree bool
	// Seed fixes the random starts of Lanczos, and Solve's restarts.
	Seed uint64

	// Rate is the step size α of Solve's methods (1e-3 for the baselines, 1 for DND and
	// its kin; Shifted has none), and x's learning rate in an Optimizer (1e-3).
	Rate float64
	// RateV is the rate of two-timescale LSS's auxiliary vector (Rate in Solve, and Rate/20 in an Optimizer).
	RateV float64

	// RateY is y's learning rate in an Optimizer, and in Solve's methods from Extragradient on (Rate).
	RateY float64
	// Rounds is the most iterations of the linear solver in a step of "second", "cgd" or "ftr"
	// (8, and 200 in Solve's CGD and FTR). Each costs two products.
	Rounds int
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

	// Rule is one of [Rules]. The default is "second".
	Rule string
	// Scaler names the preconditioner, which turns the rule's direction into a step:
	// "constant", "rmsprop", "adam", or "soap", which is Adam in axes that it fits to each layer of a [Shaped] game.
	// The default is "adam" for "gda", "extragradient" and "ogda", and "rmsprop" for the others.
	Scaler string

	// Schedule lowers the rates over a run. By default they are constant.
	Schedule Schedule
	// Decay is the memory of the scalers' mean square (0.999).
	Decay float64
	// Momentum is the memory of Adam's mean (0.9, and 0.5 for "extragradient" and "ogda"), and of SOAP's (none).
	// For a momentum of 0, give [NoMomentum].
	Momentum float64

	// Mu (0.5) and Kappa (1.5) set the shifts of "second": a player's is Mu plus
	// Kappa times its most wrong curvature, and on minibatches a running mean of that.
	Mu, Kappa float64
	// Implicit moves the scaler of "second" inside its linear system. The curvature then bounds the
	// step, so a rate that is far too high does little harm. Mu is 1 by default then.
	Implicit bool
	// Adaptive is the form of "second" that needs no tuning, and the default of package adversarial. It sets its own rates, scaler
	// and schedule from Schedule.Steps, the length of the run, and from the layers of a [Shaped] game. Besides those it reads only
	// the sets, Seed, LeadY, and on minibatches CurvatureX (0.09).
	Adaptive bool
	// LeadY is y's rate over x's under Adaptive, from the first step. By default y starts slowly on minibatches, so that x can
	// leave a poor equilibrium. Annealed instance noise does that too, and with it a LeadY of 4 is better. On a full batch it is 10.
	LeadY float64
	// CurvatureX and CurvatureY are the shares of each player's curvature that count in an Implicit step (1).
	// Lower one where a few rows of a batch make up most of it, as they do for a generator.
	CurvatureX, CurvatureY float64
	// LanczosSteps (6) are spent on each player's curvature every LanczosEvery (10) steps of "second".
	LanczosSteps, LanczosEvery int
	// StepsY is how often y moves before x does in a step of "gda" (1).
	StepsY int
}

// Schedule holds the rates at first, and then lowers them along a cosine.
type Schedule struct {
	// Steps is the length of the schedule. Zero means constant rates.
	Steps int
	// Hold is the share of the steps at the full rates.
	Hold float64
	// Final is the share of the rates that is left at the end, and after it.
	Final float64
	// FinalY is that share for y (Final).
	FinalY float64
	// Power raises the cosine (1). With 2 the rates fall sooner, and more of the run is near its end.
	Power float64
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

// The upper limits of the settings.
const huge, belowOne, many = math.MaxFloat64, 1 - 0x1p-53, 1 << 20

// setting is a field of Settings, whose value must be from 0 to most.
type setting struct {
	name        string
	value, most float64
}

// fields lists the numbers and the switches of s, for the checks and for IgnoredByOptimizer.
func (s *Settings) fields() []setting {
	flag := func(name string, set bool) setting {
		if set {
			return setting{name, 1, 1}
		}
		return setting{name, 0, 1}
	}
	momentum := s.Momentum
	if momentum == NoMomentum {
		momentum = 0
	}
	return []setting{
		{"Rate", s.Rate, huge}, {"RateY", s.RateY, huge}, {"RateV", s.RateV, huge},
		{"Decay", s.Decay, belowOne}, {"Momentum", momentum, belowOne},
		{"Mu", s.Mu, huge}, {"Kappa", s.Kappa, huge}, {"Tolerance", s.Tolerance, belowOne},
		{"OmegaTolerance", s.OmegaTolerance, huge}, {"Nudge", s.Nudge, huge}, {"MaxIterations", float64(s.MaxIterations), huge},
		{"ConsensusWeight", s.ConsensusWeight, huge}, {"SGAWeight", s.SGAWeight, huge}, {"RidgeDamping", s.RidgeDamping, huge},
		{"Rounds", float64(s.Rounds), many}, {"StepsY", float64(s.StepsY), many},
		{"LanczosSteps", float64(s.LanczosSteps), 1000}, {"LanczosEvery", float64(s.LanczosEvery), huge},
		{"Schedule.Steps", float64(s.Schedule.Steps), huge}, {"Schedule.Hold", s.Schedule.Hold, 1}, {"Schedule.Final", s.Schedule.Final, 1},
		{"Schedule.FinalY", s.Schedule.FinalY, 1}, {"Schedule.Power", s.Schedule.Power, huge}, {"CurvatureX", s.CurvatureX, 1}, {"CurvatureY", s.CurvatureY, 1},
		{"LeadY", s.LeadY, 100},
		flag("Scaler", s.Scaler != ""), flag("Implicit", s.Implicit), flag("Adaptive", s.Adaptive),
		flag("SGAUnaligned", s.SGAUnaligned), flag("MatrixFree", s.MatrixFree), flag("Callback", s.Callback != nil),
		flag("AcceptDegenerate", s.AcceptDegenerate), flag("AcceptMinimax", s.AcceptMinimax), flag("GaussNewtonOnly", s.GaussNewtonOnly),
		flag("ConvexConcave", s.ConvexConcave), flag("SkipCertificate", s.SkipCertificate), flag("Progress", s.Progress != nil),
	}
}

// checked returns a copy of s, or the first setting that is out of range.
func (s *Settings) checked() (Settings, error) {
	if s == nil {
		return Settings{}, nil
	}
	for _, f := range s.fields() {
		if f.value >= 0 && f.value <= f.most {
			continue
		}
		want := fmt.Sprintf("from 0 to %.0f", f.most)
		switch f.most {
		case huge:
			want = "finite and not negative"
		case belowOne:
			want = "at least 0 and below 1"
		}
		return Settings{}, fmt.Errorf("the setting %s is %v; it must be %s", f.name, f.value, want)
	}
	return *s, nil
}
