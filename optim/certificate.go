package optim

import "fmt"

// Verdict says what kind of point a [Certificate] is about.
type Verdict int

const (
	// NotCritical means that no point with ω = 0 is within the tolerance.
	NotCritical Verdict = iota
	// StrictNash means a critical point with λx > 0 and λy < 0.
	StrictNash
	// NotNash means a critical point where a player's curvature is wrong.
	NotNash
	// Degenerate means a critical point with an eigenvalue too near 0 to tell, as in bilinear games.
	Degenerate
)

// String returns "not critical", "strict Nash", "not Nash" or "degenerate".
func (v Verdict) String() string {
	if v < NotCritical || v > Degenerate {
		return fmt.Sprintf("Verdict(%d)", int(v))
	}
	return [...]string{"not critical", "strict Nash", "not Nash", "degenerate"}[v]
}

// Certificate is a verdict on a point, with the figures behind it.
type Certificate struct {
	Verdict Verdict
	// OmegaNorm is ‖ω‖.
	OmegaNorm float64
	// Distance estimates how far the nearest critical point is: the length of
	// the Newton step. For a point that is plainly not critical it is a lower bound.
	Distance float64
	// LambdaX is the smallest eigenvalue of fxx and LambdaY the largest of fyy.
	// A player with no variables has +Inf or −Inf.
	LambdaX, LambdaY float64
	// MatrixFree means that the eigenvalues are Lanczos estimates, not gonum's dense ones.
	MatrixFree bool
	// MissChance bounds, for a matrix-free StrictNash, the chance that Lanczos missed an eigenvalue of the wrong sign.
	MissChance float64
}

// String puts the certificate in a sentence.
func (c Certificate) String() string {
	figures := fmt.Sprintf("‖ω‖ = %.2g, λx = %.2g, λy = %.2g", c.OmegaNorm, c.LambdaX, c.LambdaY)
	switch c.Verdict {
	case StrictNash:
		if c.MatrixFree {
			figures += fmt.Sprintf("; the chance that Lanczos missed a wrong eigenvalue is at most %.1g", c.MissChance)
		}
		return "strict local Nash point: neither player can gain by a small move (" + figures + ")"
	case NotNash:
		gainer := "x"
		if c.LambdaY > -c.LambdaX {
			gainer = "y"
		}
		return "not Nash: the gradients vanish, but " + gainer + " can gain by a small move (" + figures + ")"
	case Degenerate:
		return "degenerate: the gradients vanish, but a player's curvature is too near zero to tell whether it can gain (" + figures + ")"
	}
	return "not a critical point: a player still has a slope to follow (" + figures + ")"
}
