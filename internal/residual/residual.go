// Package residual describes a game whose players meet only through their outputs. Package hvp finds that form in a graph,
// and package optim takes Gauss-Newton steps on it.
package residual

// Form says how f is made of a vector of residuals r(x). Each is either squared, as ½·r², or multiplied by an output of y.
type Form struct {
	// Rows is the number of residuals.
	Rows int
	// Constrained means that f is a Lagrangian: y itself multiplies the first residuals, one variable for each, and the others are squared.
	Constrained bool
	// Objective means that such a Lagrangian has a further term in x alone.
	Objective bool
	// Bets is for any other game in which y has a part. It lists the variables of y, from 0, that make its outputs zero when they are.
	// There, and where all residuals vanish, the game is at rest.
	Bets []int
	// Dense means that Jacobian may be called.
	Dense bool
}

// Residuals computes them on the batch that the game holds.
type Residuals interface {
	Form() Form
	// At writes r(x) to dst, and returns the further term, or 0.
	At(dst, x []float64) (objective float64, err error)
	// Jacobian writes the derivative of residual i by variable j to dst[j·Rows + i].
	Jacobian(dst, x []float64) error
	// Grad and HessVec are those of objective(x) + uᵀ·r(x), at z = (x, u). They give the products with the Jacobian.
	Grad(dst, z []float64) (f float64, err error)
	HessVec(dst, v []float64) error
}
