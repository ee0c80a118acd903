package certify

import (
	"fmt"
	"math"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// Verdict says what kind of point a [Certificate] is about.
type Verdict int

// The verdicts, which package optim explains.
const (
	NotCritical Verdict = iota
	StrictNash
	NotNash
	Degenerate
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
	// NoMoveX and NoMoveY mean that equality conditions fix all of a player's variables once the other has moved,
	// so that the verdict says nothing of its cost.
	NoMoveX, NoMoveY bool
	// DualityGap bounds what both players together could gain by moving alone, anywhere in their sets.
	// There is one, HasDualityGap, if the game is said to be ConvexConcave and our own sets bound it.
	DualityGap    float64
	HasDualityGap bool

	// FirstOrderOnly means that the verdict can't go beyond Degenerate, because of SkipCertificate, or
	// because the point is on a boundary that its set doesn't describe (see optim.Bounded).
	FirstOrderOnly bool
	// WrongProducts means that the second derivatives of the game or of a condition didn't match differences of
	// the gradients: they are wrong, or the point is on a kink. The certificate rests on the differences.
	WrongProducts bool
	// MatrixFree means that the eigenvalues are Lanczos estimates, not gonum's dense ones.
	MatrixFree bool
	// MissChance bounds, for a matrix-free StrictNash, the chance that Lanczos missed an eigenvalue of the wrong sign.
	MissChance float64

	// shared means that an active constraint ties the players together. convexConcave is the setting.
	shared, convexConcave bool
	// oneSided means that a player's own equality reads the other's variables, as dynamics would.
	oneSided bool
}

// Multipliers holds the Lagrange multipliers of SubjectToX, SubjectToY and SubjectTo, one for each value in order.
// x's Lagrangian is f + Σ λ·c and y's is f − Σ λ·c, so that of an inequality is never negative.
// Where constraints depend on each other, these are one choice of many.
type Multipliers struct{ X, Y, Shared []float64 }

// HasWrongCurvature reports whether a player's lowest curvature is against it.
func HasWrongCurvature(c Certificate) bool { return c.LambdaX < 0 || c.LambdaY > 0 }

// TiesPlayers reports whether an active constraint ties the players together.
func TiesPlayers(c Certificate) bool { return c.shared }

// String puts the certificate in a sentence.
func (c Certificate) String() string {
	if math.IsNaN(c.OmegaNorm) {
		return "the point was not checked"
	}
	skipped := math.IsNaN(c.LambdaX)
	figures := fmt.Sprintf("‖ω‖ = %.2g, λx = %.2g, λy = %.2g", c.OmegaNorm, c.LambdaX, c.LambdaY)
	if c.LambdaBounds {
		figures = fmt.Sprintf("‖ω‖ = %.2g, λx ≤ %.2g, λy ≥ %.2g", c.OmegaNorm, c.LambdaX, c.LambdaY)
	}
	if skipped {
		figures = fmt.Sprintf("‖ω‖ = %.2g", c.OmegaNorm)
	}
	if len(c.Multipliers.X)+len(c.Multipliers.Y)+len(c.Multipliers.Shared) > 0 {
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
		case c.convexConcave && !HasWrongCurvature(c):
			words = "Nash point, given that the game is convex-concave: no player has a slope to follow"
		case skipped:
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
	if c.Verdict == NotCritical {
		return words + " (" + figures + ")"
	}
	for player, stuck := range [...]bool{c.NoMoveX, c.NoMoveY} {
		if stuck {
			words += fmt.Sprintf("; the equalities leave %s no move", field.Player(player))
		}
	}
	if c.oneSided {
		words += "; one player's equality reads the other's variables, but the other is free to break it"
	}
	if c.oneSided || c.shared && (c.NoMoveX || c.NoMoveY) {
		words += "; give a state that both move as Dynamics"
	}
	return words + " (" + figures + ")"
}
