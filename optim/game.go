// Package optim finds and certifies local Nash points of two-player games.
//
// Player x minimises f(x, y) and player y maximises it. With z = (x, y), the
// game's field is ω = (∇x f, −∇y f) and J is ω's Jacobian. λx is the smallest
// eigenvalue of fxx and λy the largest of fyy. A strict local Nash point has
// ω = 0, λx > 0 and λy < 0.
//
// [Solve] searches an exact game for such a point, an [Optimizer] takes training
// steps on minibatches, and [Check] says what a point is.
package optim

import (
	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/residual"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// Game is a zero-sum game in z = (x, y): x minimises f and y maximises it.
// It has state, and serves one goroutine.
type Game interface {
	// Dims returns the number of variables of each player.
	Dims() (nx, ny int)
	// Grad writes the plain gradient ∇f(z) to dst; optim applies the signs.
	Grad(dst, z []float64) (f float64, err error)
	// HessVec writes ∇²f·v to dst, at the z of the last Grad.
	HessVec(dst, v []float64) error
}

// Stochastic is a Game on minibatches. A rule calls Draw before each Grad that needs a batch of its own,
// with the step from 0 and the batch's slot in that step from 0. Grad and HessVec then use that batch.
// The same pair must give the same batch. If the slots' batches differ
// in size, a method BatchRows(slot int) int lets "second" weigh them rightly.
type Stochastic interface {
	Game
	Draw(step, slot int) error
}

// TwoObjective is a Game in which x may minimise an objective of its own, as a
// GAN's generator does under the non-saturating loss. y still maximises f.
// Every rule takes such a game, and so does [Check].
type TwoObjective interface {
	Game
	// XObjective returns what x minimises, as a function of all of z, or nil if
	// that is f. The outer game's Draw must give it its batch.
	XObjective() Game
}

// Joint is a TwoObjective game that can also compute both objectives' derivatives at once, which costs less.
type Joint interface {
	TwoObjective
	// Field returns what does that, or nil. The game's Draw must give it its batch. An *hvp.Pair is one.
	Field() Field
}

// Field gives ω and products with its Jacobian, for both objectives at once. [field.Joint] has its methods.
type Field = field.Joint

// Imprecise is a Game whose derivatives are less exact than float64 allows, as
// in float32. [Check] widens its tolerances for it.
type Imprecise interface {
	Game
	// Precision returns the relative error of the game's arithmetic.
	Precision() float64
}

// Shaped is a Game whose z is a row of arrays, such as the weights of nets. The scaler "soap" needs one.
// Without shapes the default rule has RMSProp in its place. List each layer's bias right after its weights.
type Shaped interface {
	Game
	// Shapes returns the shape of each array, in the order of z. Each is stored row-major, and belongs to one player.
	Shapes() [][]int
}

// Residual is a zero-sum Game in which f may see x only through residuals, each squared or multiplied by an
// output of y: a competitive PINN, a Lagrangian, or least squares. "second" then takes Gauss-Newton steps where those solve the game.
type Residual interface {
	Game
	// Residuals returns them, or nil. The game's Draw must give them their batch. An *hvp.Game's FindResiduals reads them from its graph.
	Residuals() Residuals
}

// Residuals computes a game's residuals and their derivatives. [residual.Residuals] has its methods.
type Residuals = residual.Residuals

// ResidualForm says how f is made of the residuals. [residual.Form] describes its fields.
type ResidualForm = residual.Form

// resident is a game of package adversarial. The method isn't hvp's InPlace, which a
// user's type would inherit by embedding an *hvp.Game, though it changed that game's Grad.
type resident interface {
	Resident() inplace.Field[float32]
}

// ErrNotFinite is wrapped by every error about a NaN or an infinity.
var ErrNotFinite = field.ErrNotFinite

// newField returns g's field, after checking that z is a point of it.
func newField(g Game, z []float64) (*field.Field, error) {
	two, ok := g.(TwoObjective)
	if !ok {
		return field.New(g, nil, z)
	}
	f, err := field.New(g, two.XObjective(), z)
	if joint, ok := g.(Joint); ok && err == nil && !f.ZeroSum {
		f.Joint = joint.Field()
	}
	return f, err
}
