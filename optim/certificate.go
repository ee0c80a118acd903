package optim

import (
	"context"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/optim/internal/certify"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// Verdict says what kind of point a [Certificate] is about.
type Verdict int

const (
	// NotCritical means that no point with ω = 0 is within the tolerance.
	NotCritical = Verdict(certify.NotCritical)
	// StrictNash means a critical point with λx > 0 and λy < 0.
	StrictNash = Verdict(certify.StrictNash)
	// NotNash means a critical point where a player's curvature is wrong.
	NotNash = Verdict(certify.NotNash)
	// Degenerate means a critical point whose curvature proves nothing either way, as in bilinear games.
	Degenerate = Verdict(certify.Degenerate)
)

// String returns "not critical", "strict Nash", "not Nash" or "degenerate".
func (v Verdict) String() string {
	if v < NotCritical || v > Degenerate {
		return fmt.Sprintf("Verdict(%d)", int(v))
	}
	return [...]string{"not critical", "strict Nash", "not Nash", "degenerate"}[v]
}

// Certificate is a verdict on a point, with the figures behind it. Under
// constraints the curvature is the Lagrangian's, along the moves that the
// constraints don't rule out to first order.
type Certificate struct {
	Verdict Verdict
	// OmegaNorm is ‖ω‖, or on a set ‖z − Π(z − ω)‖. With conditions, ω is the Lagrangian's.
	OmegaNorm float64
	// Distance estimates how far the nearest critical point is: the length of
	// the Newton step. For a point that is plainly not critical it may be far too low.
	Distance float64
	// LambdaX is the smallest eigenvalue of fxx and LambdaY the largest of fyy.
	// A player with no variables, or no room to move, has +Inf or −Inf. One that rounding can't tell from 0 is 0.
	LambdaX, LambdaY float64
	// LambdaBounds means that the variables differ so much in scale that rounding swamps an eigenvalue.
	// LambdaX is then only a bound from above and LambdaY one from below. Their signs hold, and so does the verdict.
	LambdaBounds bool

	// For NotNash, Gainer is "x" or "y", and Direction is a unit vector like z along which that player gains.
	Gainer    string
	Direction []float64
	// LocalMinimax means that the point is shown to be a strict local minimax:
	// x can't gain if y may reply. A strict Nash point is one if the game
	// is zero-sum, and no active constraint ties the players together.
	LocalMinimax bool

	// Multipliers are those of the conditions, and Violation is the most by which one of their values is off.
	Multipliers Multipliers
	Violation   float64
	// DependentConstraints means that the verdict is Degenerate because the gradients
	// of a player's active constraints depend on each other, or vanish.
	DependentConstraints bool
	// DualityGap bounds what both players together could gain by moving alone, anywhere in their sets.
	// There is one, HasDualityGap, if the game is said to be ConvexConcave and our own sets bound it.
	DualityGap    float64
	HasDualityGap bool

	// FirstOrderOnly means that the verdict can't go beyond Degenerate, because of SkipCertificate, or
	// because the point is on a boundary that its set doesn't describe (see [Bounded]).
	FirstOrderOnly bool
	// WrongProducts means that the second derivatives of the game or of a condition didn't match differences of
	// the gradients: they are wrong, or the point is on a kink. The certificate rests on the differences.
	WrongProducts bool
	// MatrixFree means that the eigenvalues are Lanczos estimates, not gonum's dense ones.
	MatrixFree bool
	// MissChance bounds, for a matrix-free StrictNash, the chance that Lanczos missed an eigenvalue of the wrong sign.
	MissChance float64

	// shared means that an active constraint ties the players together. The others are the settings.
	shared, skipped, convexConcave bool
}

// Progress is what a certificate reports as it works.
type Progress struct {
	// Stage is "scaling", "first order", "x's curvature", "y's curvature" or "confirming".
	Stage string
	// Products counts the calls of HessVec so far, those of the search included.
	Products int
}

// Check says what z is, from ω and the curvature there. The verdict allows for the scale of f
// and for the units of each variable. It reads the sets, the conditions,
// Tolerance, MatrixFree, Seed, ConvexConcave, SkipCertificate and Progress from s.
//
// Up to 512 variables the eigenvalues are dense and exact. Above that they come from Lanczos,
// and a point is StrictNash only if the chance of a miss is below 1e-6; up to 2,000, dense algebra
// takes over where Lanczos can't tell. A [Stochastic] game is judged on the batch that it holds.
//
// It tests the derivatives against differences (see Certificate.WrongProducts). A critical point
// whose gradients don't match their values is an error. In float32 it tests only near a critical point.
//
// A variable whose solution is exactly 0 has no size to be measured by. It is critical within Tolerance of 0,
// or less if its set is narrow, or if f is far stiffer in it than in other variables or than 10⁶. Only there does the scale
// of f count, and only against a point. A probability below Tolerance counts as 0, unless its slope would raise it above that.
func Check(g Game, z []float64, s *Settings) (Certificate, error) {
	return CheckContext(context.Background(), g, z, s)
}

// CheckContext is [Check], but gives up with ctx's error once that is done.
func CheckContext(ctx context.Context, g Game, z []float64, s *Settings) (Certificate, error) {
	p, _, err := newProblem(ctx, g, z, s)
	if err != nil {
		return Certificate{}, fmt.Errorf("optim: %w", err)
	}
	c := p.Check(z)
	if p.Err != nil {
		return Certificate{}, fmt.Errorf("optim: checking the point: %w", p.Err)
	}
	return newCertificate(p, c), nil
}

func newCertificate(p *certify.Problem, found certify.Certificate) Certificate {
	c := Certificate{
		Verdict: Verdict(found.Verdict), OmegaNorm: found.OmegaNorm, Distance: found.Distance,
		LambdaX: found.Lowest[field.X], LambdaY: 0 - found.Lowest[field.Y], LambdaBounds: found.Bound[field.X] || found.Bound[field.Y],
		Direction: found.Direction, LocalMinimax: found.LocalMinimax, FirstOrderOnly: found.FirstOrderOnly,
		MatrixFree: found.MatrixFree, MissChance: found.MissChance, shared: found.Shared, skipped: p.SkipCurvature,
		Multipliers: splitMultipliers(found.Multipliers, p.Conditions), Violation: found.Violation, DependentConstraints: found.Dependent,
		WrongProducts: p.Mended, convexConcave: p.ConvexConcave,
	}
	if c.HasDualityGap = p.ConvexConcave && !math.IsInf(found.Gap, 0) && !(c.LambdaX < 0 || c.LambdaY > 0); c.HasDualityGap {
		c.DualityGap = found.Gap
	}
	if c.Verdict == NotNash {
		c.Gainer = [...]string{"x", "y"}[found.Gainer]
	}
	return c
}

func (c Certificate) hasConditions() bool {
	return len(c.Multipliers.X)+len(c.Multipliers.Y)+len(c.Multipliers.Shared) > 0
}

// String puts the certificate in a sentence.
func (c Certificate) String() string {
	if math.IsNaN(c.OmegaNorm) {
		return "the point was not checked"
	}
	figures := fmt.Sprintf("‖ω‖ = %.2g, λx = %.2g, λy = %.2g", c.OmegaNorm, c.LambdaX, c.LambdaY)
	if c.LambdaBounds {
		figures = fmt.Sprintf("‖ω‖ = %.2g, λx ≤ %.2g, λy ≥ %.2g", c.OmegaNorm, c.LambdaX, c.LambdaY)
	}
	if c.skipped {
		figures = fmt.Sprintf("‖ω‖ = %.2g", c.OmegaNorm)
	}
	if c.hasConditions() {
		figures += fmt.Sprintf(", violation %.2g", c.Violation)
	}
	if c.HasDualityGap {
		figures += fmt.Sprintf(", duality gap at most %.2g", c.DualityGap)
	}
	if c.WrongProducts {
		figures += "; by differences of the gradients, which the given second derivatives don't match"
	}
	var words string
	switch c.Verdict {
	case StrictNash:
		words = "strict local Nash point: neither player can gain by a small move"
		if c.MatrixFree {
			figures += fmt.Sprintf("; the chance that Lanczos missed a wrong eigenvalue is at most %.1g", c.MissChance)
		}
	case NotNash:
		along := "along the certificate's Direction"
		if len(c.Direction) <= 8 {
			along = fmt.Sprintf("along %.2g", c.Direction)
		}
		words = fmt.Sprintf("not Nash: no player has a slope to follow, but %s gains by a small move %s", c.Gainer, along)
	case Degenerate:
		words = "degenerate: no player has a slope to follow, but the curvature doesn't show whether one can gain"
		switch {
		case c.convexConcave && !(c.LambdaX < 0 || c.LambdaY > 0):
			words = "Nash point, given that the game is convex-concave: no player has a slope to follow"
		case c.skipped:
			words = "critical: no player has a slope to follow; the curvature was skipped"
		case c.FirstOrderOnly:
			words += ", since the set doesn't describe its boundary"
		case c.DependentConstraints:
			words += ", since the active constraints are too degenerate: their gradients depend on each other"
		}
	default:
		words = "not a critical point: a player still has a slope to follow"
		if c.Violation > 0 {
			words += ", or a constraint is violated"
		}
		if c.shared {
			words += ", or the players pay different prices for a constraint that they share"
		}
	}
	if c.LocalMinimax && c.Verdict != StrictNash {
		words += "; it is a local minimax point"
	} else if c.Verdict == NotNash {
		words += "; nor is it shown to be a local minimax point"
	}
	return words + " (" + figures + ")"
}
