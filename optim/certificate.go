package optim

import (
	"fmt"
	"math"
)

// Verdict says what kind of point a [Certificate] is about.
type Verdict int

const (
	// NotCritical means that no point with ω = 0 is within the tolerance.
	NotCritical Verdict = iota
	// StrictNash means a critical point with λx > 0 and λy < 0.
	StrictNash
	// NotNash means a critical point where a player's curvature is wrong.
	NotNash
	// Degenerate means a critical point whose curvature proves nothing either way, as in bilinear games.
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
	// OmegaNorm is ‖ω‖, or under constraints ‖z − Π(z − ω)‖.
	OmegaNorm float64
	// Distance estimates how far the nearest critical point is: the length of
	// the Newton step. For a point that is plainly not critical it may be far too low.
	Distance float64
	// LambdaX is the smallest eigenvalue of fxx and LambdaY the largest of fyy.
	// A player with no variables, or no room to move, has +Inf or −Inf.
	LambdaX, LambdaY float64

	// For NotNash, Gainer is "x" or "y", and Direction is a unit vector like z along which that player gains.
	Gainer    string
	Direction []float64
	// LocalMinimax means that the point is shown to be a strict local minimax:
	// x can't gain if y may reply. Every strict Nash point is one.
	LocalMinimax bool

	// FirstOrderOnly means that the point is on a boundary that its set doesn't
	// describe (see [Bounded]), so the verdict can't go beyond Degenerate.
	FirstOrderOnly bool
	// MatrixFree means that the eigenvalues are Lanczos estimates, not gonum's dense ones.
	MatrixFree bool
	// MissChance bounds, for a matrix-free StrictNash, the chance that Lanczos missed an eigenvalue of the wrong sign.
	MissChance float64

	// shared means that an active constraint ties the players together.
	shared bool
}

// String puts the certificate in a sentence.
func (c Certificate) String() string {
	if math.IsNaN(c.OmegaNorm) {
		return "the point was not checked"
	}
	figures := fmt.Sprintf("‖ω‖ = %.2g, λx = %.2g, λy = %.2g", c.OmegaNorm, c.LambdaX, c.LambdaY)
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
		if c.FirstOrderOnly {
			words += ", since the set doesn't describe its boundary"
		}
	default:
		words = "not a critical point: a player still has a slope to follow"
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
